"""The Weibull distribution."""

import math
from dataclasses import dataclass
from typing import Self

from bayescorr import arrays as xp
from bayescorr.arrays import Array
from bayescorr.probability.distributions.base import Distribution
from bayescorr.probability.numerics import (
    finite_exp,
    finite_log,
    minus_log_cdf,
    score_of_minus_log,
)


@dataclass(frozen=True)
class Weibull(Distribution):
    """The two-parameter distribution of the smallest value."""

    shape: Array
    scale: Array
    positive = ("mean",)

    @classmethod
    def from_arguments(cls, **given: Array) -> Self:
        # Newton's method on log Γ(1 + 2r) − 2 log Γ(1 + r) = log(1 + cov²), with r = 1/shape. The
        # start joins the two asymptotes, so a fixed number of steps serves every cov. The slope is
        # a difference, since the digamma function's own derivative does not compile.
        target = xp.log1p((given["sd"] / given["mean"]) ** 2)
        r = xp.sqrt(6 / math.pi**2 * target + (target / math.log(4)) ** 2)
        for _ in range(4):
            here, near = cls._log_second_moment(r), cls._log_second_moment(1.00001 * r)
            r = r - (here - target) * (0.00001 * r) / (near - here)
        return cls(1 / r, given["mean"] * xp.exp(-xp.gammaln(1 + r)))

    @staticmethod
    def _log_second_moment(r: Array) -> Array:
        """log(1 + cov²) for the shape 1/r. The series takes over where the difference cancels."""
        series = r * r * (math.pi**2 / 6 - 2.4041138063191885 * r + 3.788131317988984 * r * r)
        return xp.where(r < 5e-4, series, xp.gammaln(1 + 2 * r) - 2 * xp.gammaln(1 + r))

    @property
    def mean(self) -> Array:
        return self.scale * xp.exp(xp.gammaln(1 + 1 / self.shape))

    @property
    def sd(self) -> Array:
        return self.mean * xp.sqrt(xp.expm1(self._log_second_moment(1 / self.shape)))

    def from_normal(self, z: Array) -> Array:
        return self.scale * minus_log_cdf(-z) ** (1 / self.shape)

    def to_normal(self, x: Array) -> Array:
        return -score_of_minus_log(finite_exp(self.shape * finite_log(x / self.scale)))

    def _logpdf(self, x: Array) -> Array:
        reduced = self.shape * finite_log(x / self.scale)
        return xp.log(self.shape) + reduced - finite_log(x) - xp.exp(reduced)
