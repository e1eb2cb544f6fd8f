"""A range of values for each of several names, and points spread through such a box."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from itertools import product
from typing import Self

import numpy as np


@dataclass(frozen=True)
class Box:
    """Points in it are given as positions: rows that run from 0 to 1 along each `free` name."""

    ranges: tuple[tuple[str, float, float], ...]

    @classmethod
    def of(cls, ranges: Mapping[str, tuple[float, float]]) -> Self:
        return cls(tuple((name, float(low), float(high)) for name, (low, high) in ranges.items()))

    @property
    def names(self) -> list[str]:
        return [name for name, _, _ in self.ranges]

    @property
    def free(self) -> list[str]:
        return [name for name, lower, upper in self.ranges if lower < upper]

    def only(self, names: Collection[str]) -> Self:
        return type(self)(tuple(entry for entry in self.ranges if entry[0] in names))

    def pinned(self, name: str, value: float) -> Self:
        return self.of({n: (value, value) if n == name else (a, b) for n, a, b in self.ranges})

    def at(self, positions: np.ndarray) -> dict[str, np.ndarray]:
        """The values at these positions, whose last axis runs over the free names."""
        along = dict(zip(self.free, np.moveaxis(positions, -1, 0), strict=True))
        return {
            name: (1 - along[name]) * lower + along[name] * upper
            if name in along
            else np.full(positions.shape[:-1], lower)
            for name, lower, upper in self.ranges
        }

    def positions(self, values: Mapping[str, np.ndarray], count: int) -> np.ndarray:
        """The inverse of `at`, for so many values of each name. A name left out is centred."""
        along = [
            (values[name] - lower) / (upper - lower) if name in values else np.full(count, 0.5)
            for name, lower, upper in self.ranges
            if lower < upper
        ]
        return np.reshape(along, (len(along), count)).T

    def locate(self, part: "Box") -> np.ndarray:
        """The positions of the lowest and the highest corner of a part of this box."""
        return self.positions({name: np.array(ends) for name, *ends in part.ranges}, 2)


def inside(positions: np.ndarray, ends: np.ndarray) -> np.ndarray:
    return np.all((positions >= ends[0] - 1e-9) & (positions <= ends[1] + 1e-9), axis=1)


def corners(dimension: int, most: int, rng: np.random.Generator) -> np.ndarray:
    """All corners of the unit box, or a random choice if there are too many."""
    if 2**dimension <= most:
        return np.array(list(product((0.0, 1.0), repeat=dimension)))
    return rng.integers(2, size=(most, dimension)).astype(float)


def star(dimension: int) -> np.ndarray:
    """The centre of the unit box, and of each of its faces."""
    return 0.5 + np.vstack([np.zeros(dimension), np.eye(dimension), -np.eye(dimension)]) / 2


def spread(dimension: int, count: int, rng: np.random.Generator) -> np.ndarray:
    """Evenly spread points in the unit box. `count` is a power of two."""
    from scipy.stats import qmc

    return qmc.Sobol(dimension, rng=rng).random(count)


def distinct(positions: np.ndarray) -> np.ndarray:
    return positions[np.sort(np.unique(positions.round(9), axis=0, return_index=True)[1])]


def cover(merits: np.ndarray, enough: np.ndarray, wanted: np.ndarray) -> list[int]:
    """Few rows such that each wanted column has one with enough merit, each the best in some."""
    chosen, wanted = [], wanted.copy()
    while wanted.any():
        leaders = np.unique(merits[:, wanted].argmax(axis=0))
        served = merits[leaders] >= enough
        best = np.argmax(np.count_nonzero(served & wanted, axis=1))
        chosen.append(int(leaders[best]))
        wanted &= ~served[best]
    return chosen
