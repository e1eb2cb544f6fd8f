"""The forces and deformations of a solved beam, each worked out only when it is asked for."""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property, reduce
from typing import TYPE_CHECKING

import numpy as np

from bayescorr import arrays as xp
from bayescorr.arrays import Array
from bayescorr.errors import InputError
from bayescorr.structures.faces import TINY
from bayescorr.structures.force_method import combine, flexibility, rank, redundants

if TYPE_CHECKING:
    from bayescorr.structures.beam import Beam

_STATIONS_IN_A_SPAN = 48  # finds the peak deflection to about 0.1%
_MOST_STATIONS = 200


class BeamResponse:
    """What `Beam.solve` returns.

    A `position` broadcasts against the samples. Where a value jumps, it is the one just to the
    left. The `max_` methods give the extreme within each element, with the element axis first and
    at least `axes` more after it.
    """

    def __init__(
        self, beam: "Beam", stiffness: Array, loads: list[Array], by_element: bool
    ) -> None:
        self.beam, self._stiffness, self._loads = beam, stiffness, loads
        self._by_element = by_element
        self._axes = max(rank(stiffness) - by_element, *map(rank, loads))

    def moment(self, position: Array) -> Array:
        segment, u = self.beam.locate(_known(position))
        constant, slope, bend = np.moveaxis(self.beam.parabolas[:, segment], -1, 1)
        return combine(constant + u * (slope + u * bend), self._amplitudes)

    def shear(self, position: Array) -> Array:
        """The slope of the moment."""
        segment, u = self.beam.locate(_known(position))
        _, slope, bend = np.moveaxis(self.beam.parabolas[:, segment], -1, 1)
        return combine(slope + 2 * u * bend, self._amplitudes)

    def curvature(self, position: Array) -> Array:
        """Times the distance below the neutral axis, this is the strain.

        On the border of two elements it is that of the right one, as a field's value is.
        """
        stiffness, position = self._stiffness, _known(position)
        if self._by_element:
            count = self.beam.elements
            element = np.clip(position * count / self.beam.length, 0, count - 1).astype(int)
            stiffness = self._weigh(np.equal.outer(np.arange(count), element) * 1.0, stiffness)
        return self.moment(position) / xp.maximum(stiffness, TINY)

    def deflection(self, position: Array) -> Array:
        position = _known(position)
        weights = self.beam.deflection_weights(position.ravel())
        weights = np.moveaxis(weights.reshape(*weights.shape[:2], *position.shape), 1, 0)
        if not self._by_element:
            return combine(weights.sum(axis=1), self._loads) / xp.maximum(self._stiffness, TINY)
        return combine([self._weigh(w, self._flexibility) for w in weights], self._amplitudes)

    def max_sagging(self, axes: int = 0) -> Array:
        """The greatest moment, which is negative where an element only hogs."""
        return reduce(xp.maximum, self._peaks(self._amplitudes, axes))

    def max_hogging(self, axes: int = 0) -> Array:
        """The greatest value of minus the moment."""
        return -reduce(xp.minimum, self._peaks(self._amplitudes, axes))

    def max_moment(self, axes: int = 0) -> Array:
        """The greatest size of the moment."""
        return self._greatest_size(self._peaks, axes)

    def max_shear(self, axes: int = 0) -> Array:
        """The greatest size of the shear force."""
        return self._greatest_size(self._shears, axes)

    def max_deflection(self, axes: int = 0) -> Array:
        """The greatest size of the deflection, among closely spaced stations."""
        count, size = self.beam.elements, self.beam.length / self.beam.elements
        steps = min(math.ceil(_STATIONS_IN_A_SPAN * size / self.beam.shortest_span), _MOST_STATIONS)
        starts = self._column(np.arange(count) * size, axes)
        stations = (starts + offset for offset in np.linspace(0, size, steps + 1))
        return reduce(xp.maximum, (xp.abs(self.deflection(x)) for x in stations))

    @cached_property
    def _flexibility(self) -> Array:
        mean = xp.sum(self._stiffness, axis=0) / self.beam.elements
        return flexibility(self._stiffness, mean)

    @cached_property
    def _amplitudes(self) -> list[Array]:
        """At uniform stiffness the loads' own patterns are exact, and nothing needs solving."""
        if not self._by_element:
            return self._loads
        return self._loads + redundants(
            self.beam.products,
            lambda weights: xp.tensordot(weights.T, self._flexibility, 1),
            self._loads,
        )

    def _weigh(self, weights: np.ndarray, values: Array) -> Array:
        """Σ weights · values over the first axis. The other axes broadcast."""
        axes = rank(values) - 1
        apart = max(weights.ndim - 1 - axes, 0)
        if all(size == 1 for size in weights.shape[1 + apart :]):
            # All samples share the positions, so this is a product of matrices.
            weights = weights.reshape(weights.shape[: 1 + apart])
            return xp.tensordot(np.moveaxis(weights, 0, -1), values, 1)
        weights = weights[(slice(None), *[None] * (axes + 1 - weights.ndim))]
        return xp.sum(weights * values[(slice(None), *[None] * apart)], axis=0)

    def _column(self, values: np.ndarray, axes: int) -> np.ndarray:
        return values.reshape(*values.shape, *[1] * max(axes, self._axes))

    def _segments(self, amplitudes: Sequence[Array], axes: int) -> Iterator[tuple[Array, ...]]:
        """The moment's three coefficients and the length of every element's first segment, then
        of its second, and so on. An element with fewer segments repeats its last."""
        element_of, elements = self.beam.element_of, np.arange(self.beam.elements)
        first, end = (np.searchsorted(element_of, elements, side) for side in ("left", "right"))
        for step in range(max(end - first)):
            segment = np.minimum(first + step, end - 1)
            parabolas = self._column(self.beam.parabolas[:, segment].swapaxes(1, 2), axes)
            # Self-stress is linear, so only the loads bend the parabola.
            yield (
                *(combine(coefficients, amplitudes) for coefficients in parabolas[:2]),
                combine(parabolas[2], amplitudes[: len(self._loads)]),
                self._column(self.beam.sizes[segment], axes),
            )

    def _peaks(self, amplitudes: Sequence[Array], axes: int) -> Iterator[Array]:
        for constant, slope, bend, size in self._segments(amplitudes, axes):
            vertex = slope / xp.where(xp.abs(bend) > TINY, -2 * bend, 1.0)
            yield constant
            for u in (size, xp.minimum(xp.maximum(vertex, 0.0), size)):
                yield constant + u * (slope + u * bend)

    def _shears(self, amplitudes: Sequence[Array], axes: int) -> Iterator[Array]:
        for _, slope, bend, size in self._segments(amplitudes, axes):
            yield from (slope, slope + 2 * size * bend)

    def _greatest_size(self, candidates: Callable[..., Iterator[Array]], axes: int) -> Array:
        if len(self._amplitudes) == 1:  # The place of the extreme is the same in every sample.
            unit = reduce(np.maximum, map(np.abs, candidates([1.0], axes)))
            return xp.abs(self._amplitudes[0]) * unit
        return reduce(xp.maximum, map(xp.abs, candidates(self._amplitudes, axes)))


def _known(position: Array) -> np.ndarray:
    if not xp.is_numeric(position):
        raise InputError("a position on a beam cannot be uncertain. Use a number or a column.")
    return np.asarray(position, dtype=float)
