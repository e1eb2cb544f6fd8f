"""The exponential distribution."""

from dataclasses import dataclass
from typing import Self

from bayescorr import arrays as xp
from bayescorr.arrays import Array
from bayescorr.probability.distributions.base import Distribution
from bayescorr.probability.numerics import minus_log_cdf, score_of_minus_log


@dataclass(frozen=True)
class Exponential(Distribution):
    scale: Array
    arguments = (("mean",),)
    positive = ("mean",)

    @classmethod
    def from_arguments(cls, **given: Array) -> Self:
        return cls(given["mean"])

    @property
    def mean(self) -> Array:
        return self.scale

    @property
    def sd(self) -> Array:
        return self.scale

    def from_normal(self, z: Array) -> Array:
        return self.scale * minus_log_cdf(-z)

    def to_normal(self, x: Array) -> Array:
        return -score_of_minus_log(x / self.scale)

    def _logpdf(self, x: Array) -> Array:
        return -x / self.scale - xp.log(self.scale)
