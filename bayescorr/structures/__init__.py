"""Sections, resistances and stiffness solvers.

A function that formulas call as `tube_area(...)` is `bayescorr.structures.tube_area` in Python.
"""

from bayescorr import laws
from bayescorr.structures import eurocode, i_section, sections  # noqa: F401 (they add laws)
from bayescorr.structures.beam import Beam, DistributedLoad, PointLoad
from bayescorr.structures.truss import NodeLoad, Truss

globals().update(_LAWS := laws.laws_of(__name__))

__all__ = ["Beam", "DistributedLoad", "NodeLoad", "PointLoad", "Truss"]
__all__ += _LAWS
