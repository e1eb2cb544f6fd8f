"""The first answer, which all others build on: P_f in each year, and what must be said of it."""

from typing import Any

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
    notes += on_draws + on_pf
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
        return Notes.from_attrs(attrs)
    return foreign_chains(model, posterior_group(posterior))
