"""A cheap stand-in for P_f over a box: the margins of a few fixed samples, the scouts.

Whatever makes a narrow peak in P_f makes a dip in the margin of some scout, and a margin costs ten
thousand times less than P_f.
"""

from collections.abc import Mapping
from functools import partial
from itertools import batched

import numpy as np
from scipy.special import ndtri

from bayescorr.arrays import Array
from bayescorr.errors import InputError
from bayescorr.probability import copulas
from bayescorr.reliability.assessor import Assessor
from bayescorr.reliability.cases import Cases
from bayescorr.reliability.enclosure import Enclosure
from bayescorr.reliability.exploration import scattered_failures
from bayescorr.reliability.imprecise.box import Box, spread
from bayescorr.reliability.imprecise.slopes import Sloped, smooth
from bayescorr.reliability.problem import shared
from bayescorr.spec.checks import check_arguments
from bayescorr.spec.scope import Scope
from bayescorr.spec.variables import Copula, Variable

_PAIRS, _FAILING = 4, 4  # of scouts
_SCATTER, _NUDGE = 1.5, 0.3  # in normal scores

type Values = Mapping[str, Array]


class StandIn:
    """It has a column for each branch of the limit states (and their system), year and scout.

    Each is divided by its slope in standard normal space, so that a change in it is one in β.
    A field's correlation and a p-box are held at their centres.
    """

    def __init__(self, assessor: Assessor, box: Box) -> None:
        self.problem, self.box, self.model = assessor.problem, box, assessor.problem.model
        self._draws, self._rng = assessor.draws, np.random.default_rng([assessor.seed, 3])
        self._years = np.array(assessor.options.years)
        self._variables = {n: _of_arguments(v) for n, v in self.model.variables.items()}
        u, branches = self._scouts(), len(self.problem.branches)
        self.shape = (branches + (branches > 1), len(self._years), u.shape[1])
        """The columns as a table. The whole system is the last on its first axis."""
        self._samples = self._at(u)
        self._scale = self._slopes(u)
        self.columns = len(self._scale)

    def __call__(self, positions: np.ndarray) -> np.ndarray:
        """On the axes (position, column)."""
        return self._unscaled(positions, *self._samples) / self._scale

    @np.errstate(all="ignore")
    def over(self, lower: np.ndarray, upper: np.ndarray) -> tuple[Enclosure, Enclosure] | None:
        """Over the boxes between these positions: the range of each column (box, column), and of
        its slopes (side, box, column). None if interval arithmetic cannot follow the formulas."""
        if self.problem.calls_python:
            return None
        least, greatest = self.box.at(lower[:, None, None]), self.box.at(upper[:, None, None])
        widths = {name: Enclosure.of(end - start) for name, start, end in self.box.ranges}
        free = {
            name: Sloped(Enclosure(least[name], greatest[name]), {side: widths[name]})
            for side, name in enumerate(self.box.free)
        }
        try:
            margins = list(map(Sloped.of, self._margins(least | free, *self._samples)))
        except (TypeError, AttributeError, ValueError, InputError):
            return None

        def table(ranges: list[Enclosure]) -> np.ndarray:
            ends = [r.lower for r in ranges], [r.upper for r in ranges]
            return np.array([self._table(end, len(lower)) for end in ends]) / self._scale

        flat = Enclosure.of(0.0)
        slopes = [table([m.slopes.get(side, flat) for m in margins]) for side in range(len(free))]
        return Enclosure(*table([m.value for m in margins])), Enclosure(*np.stack(slopes, axis=1))

    def _scouts(self) -> np.ndarray:
        """The median point, pairs on opposite sides of it, and points that fail at the centre."""
        if not self.problem.dimension:
            return np.zeros((0, 1 + 2 * _PAIRS))
        wide = _SCATTER * ndtri(spread(self.problem.dimension, _PAIRS, self._rng).T + 2.0**-32)
        centre = {n: np.array([value]) for n, value in self.model.central_parameters.items()}
        centre |= {n: np.median(v, axis=0, keepdims=True) for n, v in self._draws.items()}
        years = np.unique(np.linspace(0, len(self._years) - 1, 3).astype(int))
        cases = Cases.grid(centre, self._years).listed(0 * years, years)
        failing = scattered_failures(self.problem, cases, 2 * _FAILING, self._rng).u
        some = self._rng.permutation(failing.shape[1])[:_FAILING]
        return np.hstack([0 * wide[:, :1], wide, -wide, failing[:, some]])

    def _at(self, u: np.ndarray) -> tuple[Values, Values]:
        """What the box leaves alone, with a draw for each scout, and the variables' scores."""
        known: dict[str, Array] = {**self.model.central_parameters, "t": self._years[None, :, None]}
        scores = self.problem.space.scores(shared(u), known)
        shares = self._rng.uniform(size=u.shape[1:])
        for name, values in self._draws.items():
            known[name] = values[(shares * len(values)).astype(int)].T[..., None, None, :]
        return known, scores

    @np.errstate(all="ignore")
    def _slopes(self, u: np.ndarray) -> np.ndarray:
        positions = self._rng.random((3, len(self.box.free)))
        margins = self._unscaled(positions, *self._samples)
        nudged = [self._at(u + _NUDGE * self._rng.standard_normal(u.shape)) for _ in range(4)]
        changes = [np.abs(self._unscaled(positions, *samples) - margins) for samples in nudged]
        slopes = np.nan_to_num(np.median(changes, axis=(0, 1)) / _NUDGE / ndtri(0.75), posinf=0)
        # A margin that no variable moves matters only where it changes its sign.
        return np.maximum(slopes, 1e-6 * np.nan_to_num(np.abs(margins), posinf=0).max(0) + 1e-100)

    @np.errstate(all="ignore")
    def _unscaled(self, positions: np.ndarray, known: Values, scores: Values) -> np.ndarray:
        check_arguments(self.model, self.box.at(positions))
        values = self.box.at(positions[:, None, None])
        return self._table(self._margins(values, known, scores), len(positions))

    def _table(self, margins: list[Array], rows: int) -> np.ndarray:
        shape = (rows, *self.shape[1:])
        return np.hstack([np.broadcast_to(m, shape).reshape(rows, -1) for m in margins])

    def _margins(self, values: Values, known: Values, scores: Values) -> list[Array]:
        """As `Scope.realise` and `Problem.margins` do it, but for ranges as well as numbers."""
        scope, joined = Scope(self.model, {**known, **values}, mesh_rank=3), dict(scores)
        for copula in self.model.copulas.values():
            if copula.variables[0] in scores:
                own = [scores[name] for name in copula.variables]
                entries = [entry.evaluate(scope) for entry in np.ravel(copula.theta)]
                coupled = smooth(partial(_coupled, copula, own), entries)
                rows = coupled.rows() if isinstance(coupled, Sloped) else coupled
                joined.update(zip(copula.variables, rows, strict=True))
        for name, score in joined.items():
            formulas = self.model.variables[name].arguments
            quantile = partial(_quantile, self._variables[name], list(formulas))
            scope[name] = smooth(quantile, [score, *map(scope.evaluate, formulas.values())])
        margins = [_least_element(margin) for margin in self.problem.evaluate(scope)]
        return [*margins, self.problem.combine(margins)] if len(margins) > 1 else margins


def _least_element(margin: Array) -> Array:
    if isinstance(margin, Sloped):
        return margin.least() if np.ndim(margin.value.lower) > 3 else margin
    return margin.min(axis=0) if np.ndim(margin) > 3 else margin


def _of_arguments(variable: Variable) -> Variable:
    """The same variable, with each argument's own name in place of its formula."""
    given = variable.model_dump(exclude_unset=True) | {key: key for key in variable.arguments}
    return type(variable)(**given)


def _quantile(variable: Variable, keys: list[str], score: Array, *arguments: Array) -> Array:
    return variable.distribution(dict(zip(keys, arguments, strict=True))).from_normal(score)


def _coupled(copula: Copula, scores: list[np.ndarray], *entries: Array) -> np.ndarray:
    theta = list(map(list, batched(entries, len(scores)))) if len(entries) > 1 else entries[0]
    coupled = copulas.build(copula.family, theta, copula.rotation).couple(scores)
    return np.stack(np.broadcast_arrays(*coupled))
