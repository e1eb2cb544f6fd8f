"""Corrosion laws: `bayescorr.corrosion.power_law(...)` in Python, `power_law(...)` in a formula."""

from bayescorr import laws
from bayescorr.corrosion import atmosphere, climate, concrete, seawater  # noqa: F401 (they add laws)
from bayescorr.laws import OutsideRange

globals().update(_LAWS := laws.laws_of(__name__))

__all__ = ["OutsideRange"]
__all__ += _LAWS
