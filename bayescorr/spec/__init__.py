"""The validated model: its tables, its formulas and its file."""

from bayescorr.spec.assessment import Assessment
from bayescorr.spec.calibration import Calibration
from bayescorr.spec.decisions import Costs, Inspection, ProofLoad
from bayescorr.spec.fields import Correlation, Mesh
from bayescorr.spec.load import load
from bayescorr.spec.model import Model, require_model
from bayescorr.spec.observations import Noise, Observations
from bayescorr.spec.p_boxes import PBox
from bayescorr.spec.parameters import Fuzzy, Interval, Prior
from bayescorr.spec.samples import Samples
from bayescorr.spec.variables import Copula, Variable

__all__ = [
    "Assessment",
    "Calibration",
    "Copula",
    "Correlation",
    "Costs",
    "Fuzzy",
    "Inspection",
    "Interval",
    "Mesh",
    "Model",
    "Noise",
    "Observations",
    "PBox",
    "Prior",
    "ProofLoad",
    "Samples",
    "Variable",
    "load",
    "require_model",
]
