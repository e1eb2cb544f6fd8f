"""The method `laplace`, and the checks by which it knows when not to trust itself."""

import numpy as np

from bayescorr import progress
from bayescorr.calibration.laplace import peaks
from bayescorr.calibration.laplace.integrals import MAX_ERROR, SPARE_DRAWS
from bayescorr.calibration.laplace.likelihood import Likelihood
from bayescorr.calibration.laplace.sampling import Weighted, sample
from bayescorr.calibration.members import Members
from bayescorr.calibration.results import Draws, by_chain
from bayescorr.calibration.weights import (
    MAX_PARETO_K,
    effective_number,
    normalised,
    pareto_k,
    resample,
)
from bayescorr.errors import Notes

_NUTS = 'calibration.method = "nuts".'

_MAX_LEFT_OUT = 0.05
"""The most that a peak without draws may add to the variance of a parameter's score, as a share."""


def draw(members: Members, rng: np.random.Generator) -> Draws:
    """Laplace's approximation at two levels, each corrected by importance sampling."""
    likelihood, count = Likelihood(members), members.model.calibration.draws
    with np.errstate(all="ignore"):
        with progress.step("Finding the posterior's peak"):
            peak, *rivals = peaks.search(likelihood, rng)
            guide, ambiguous = peaks.guide_at(likelihood, peak.mean, peak.factor, rng)
        with progress.step("Correcting by importance sampling") as done:
            found = sample(likelihood, guide, peak.factor, rng, done)

    chosen = resample(normalised(found.log_weights), count, rng)
    repeat = np.arange(count) - np.searchsorted(chosen, chosen)
    terms = likelihood.by_variable(found.integrals.terms[chosen, repeat % SPARE_DRAWS])
    parameters = likelihood.parameters(found.scores[chosen])
    checks = {
        "proposals": len(found.scores),
        "effective_draws": effective_number(found.log_weights),
        "pareto_k": pareto_k(found.log_weights),
        "most_points": int(found.points.max()),
        "member_error": float(found.member_error.max()),
    }
    # Each failure brings on the later ones, so only the first is worth telling.
    doubts = (
        _on_members(members, found, ambiguous)
        or _on_rivals(likelihood, found, peak, rivals)
        or _on_weights(members, checks)
    )
    return Draws(
        shape=(1, count),
        parameters=by_chain(parameters, 1),
        variables=by_chain(members.draw(count, parameters, terms, rng), 1),
        settings=checks,
        notes=Notes(doubts=doubts),
    )


def _on_rivals(
    likelihood: Likelihood, found: Weighted, peak: peaks.Peak, rivals: list[peaks.Peak]
) -> list[str]:
    rival = next((other for other in rivals if _is_left_out(other, peak, found)), None)
    if rival is None:
        return []
    name = list(likelihood.priors)[np.abs(peak.mean - rival.mean).argmax()]
    here, there = likelihood.parameters(np.array([peak.mean, rival.mean]))[name]
    return [
        f"The posterior has a peak at {name} = {here:.3g} and another at {there:.3g}, and laplace "
        f"describes only one. Narrow the prior to the one that is physical, or set {_NUTS}"
    ]


def _is_left_out(rival: peaks.Peak, peak: peaks.Peak, found: Weighted) -> bool:
    """Whether the draws lack so much of this other peak that it would change their spread."""
    weights, scores = normalised(found.log_weights), found.scores
    near, far = rival.distance(scores), peak.distance(scores)
    is_on_it = rival.height - near**2 / 2 > peak.height - far**2 / 2
    is_on_it &= near < np.sqrt(len(peak.mean)) + 1
    mean = weights @ scores
    shift = np.max(np.abs(rival.mean - mean) / np.sqrt(weights @ (scores - mean) ** 2 + 1e-300))
    if shift < 2 and is_on_it.sum() >= 10:
        return False  # Amid the draws, their weights know its mass better than the search does.
    share = np.exp(rival.log_mass - np.logaddexp(rival.log_mass, peak.log_mass))
    # That share is rough, so half of it will do.
    return bool((share - 2 * weights[is_on_it].sum()) * (1 + shift**2) > _MAX_LEFT_OUT)


def _on_weights(members: Members, checks: dict[str, float]) -> list[str]:
    size, tail = checks["effective_draws"], checks["pareto_k"]
    wanted = members.model.calibration.min_ess
    if size >= wanted and tail <= MAX_PARETO_K:
        return []
    return [
        f"Laplace's approximation does not fit the parameters' posterior: {checks['proposals']} "
        f"draws are worth {size:.0f} (at least {wanted:g} are needed), with a Pareto k of "
        f"{tail:.2f} (at most {MAX_PARETO_K}). Set {_NUTS}"
    ]


def _on_members(members: Members, found: Weighted, ambiguous: np.ndarray) -> list[str]:
    error = found.member_error
    if ambiguous.any():
        return [
            f"The rows of {_listed(members, ambiguous)} fit two distant sets of values about as "
            "well, and laplace describes only one. Give the variables distributions that rule "
            f"one out, or set {_NUTS}"
        ]
    if not error.max() <= MAX_ERROR:
        return [
            f"Laplace's approximation does not fit {_listed(members, error > MAX_ERROR)}: with "
            f"{found.points.max()} points, a member's own integral is still uncertain by "
            f"{error.max():.0%}. Set {_NUTS}"
        ]
    return []


def _listed(members: Members, which: np.ndarray) -> str:
    """These members, for a sentence."""
    names = [f"'{members.model.members[index]}'" for index in np.flatnonzero(which)]
    return ", ".join(names[:3]) + (f" and {len(names) - 3} more" if len(names) > 3 else "")
