"""The first answer, which all others build on: P_f in each year, and what must be said of it."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from bayescorr.calibration.convergence import foreign_chains
from bayescorr.decisions.members import for_chosen_member, on_own_draws
from bayescorr.errors import InputError, Notes
from bayescorr.reliability.assessment import prepare, probability_of_failure
from bayescorr.reliability.assessor import Assessor
from bayescorr.reliability.draws import posterior_group
from bayescorr.reliability.rare_draws import beyond_the_draws
from bayescorr.spec import Model
from bayescorr.spec.fingerprint import check_fingerprint


def expected_pf(model: Model, posterior: Any, seed: int) -> tuple[Assessor, xr.Dataset, Notes]:
    """Of a new member, or of `assessment.group`. The assessor can be asked further questions."""
    require_limit_states(model)
    notes = model.check() + on_posterior(model, posterior)
    assessor, on_draws = prepare(model, posterior, seed)
    assessor = for_chosen_member(assessor)
    result, on_pf = probability_of_failure(assessor)
    notes += _on_whose(assessor) + on_draws + on_pf
    for on_tails in (on_own_draws, beyond_the_draws):
        if said := on_tails(assessor, result):
            notes += said[1]
    return assessor, result, notes


def require_limit_states(model: Model) -> None:
    """Call it before a calibration too, so that none is wasted."""
    if not model.limit_states:
        raise InputError(
            "there is nothing to assess. Add a limit state, or use `bayescorr calibrate`.",
            place="limit_states",
        )


def on_posterior(model: Model, posterior: Any) -> Notes:
    """Refuse a posterior of another model. Ours brings its notes; a user's own is examined."""
    attrs = getattr(posterior, "attrs", {})
    check_fingerprint(model, attrs)
    if posterior is None or "fingerprint" in attrs:
        return Notes.of_posterior(posterior)
    draws = posterior_group(posterior)
    return foreign_chains(model, draws) + Notes(_on_rival_values(model, draws))


def _on_rival_values(model: Model, draws: Mapping[str, Any]) -> list[str]:
    """Where the model and a user's own posterior both give a parameter, say which is used."""
    return [
        f"parameters.{name} = {value:g} is not used, since the posterior has draws of it, with the "
        f"mean {np.mean(np.asarray(draws[name])):.4g}. To use the number, drop them."
        for name, value in model.constants.items()
        if name in draws
    ] + [
        f"The posterior's draws of {name} are not used, since parameters.{name} is imprecise. To "
        "use them, give it a prior."
        for name in model.imprecise
        if name in draws
    ]


def _on_whose(assessor: Assessor) -> Notes:
    """With one measured structure, most users mean that one."""
    model = assessor.problem.model
    if assessor.posterior is None or assessor.options.group or len(model.members) != 1:
        return Notes()
    if not set(model.variables_behind(model.observed_names)) & set(assessor.problem.variables):
        return Notes()
    sentence = (
        "P_f is for a new, unmeasured member, and the one that was measured may be far worse. "
        f'To assess that one, set assessment.group = "{model.members[0]}".'
    )
    return Notes([sentence])
