"""A newcomer's slips in Python get a sentence, and never a wrong number."""

import numpy as np
import pytest

import bayescorr
from bayescorr import InputError

MODEL = bayescorr.Model(
    variables={
        "loss": {"dist": "lognormal", "mean": 1, "cov": 0.5},
        "load": {"dist": "normal", "mean": 5, "sd": 1},
    },
    limit_states={"margin": "10 - loss - load"},
)


@pytest.mark.parametrize(
    "call",
    [
        *(
            getattr(bayescorr, name)
            for name in ("assess", "calibrate", "compare", "fit_intervals", "simulate", "validate")
        ),
        bayescorr.to_pymc,
        lambda path: bayescorr.predict(path, None, "rows.csv"),
        lambda path: bayescorr.save(MODEL, path),
    ],
)
def test_a_path_is_no_model(call):
    with pytest.raises(InputError, match="expected a Model, not a str"):
        call("model.toml")


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: MODEL.with_changes("parameters.k=20"), "give a dictionary"),
        (lambda: bayescorr.batch([MODEL]), "list of paths"),
        (lambda: bayescorr.batch(["a.csv"], MODEL), "path of a model file"),
        (lambda: bayescorr.assess(MODEL, seed=-1), "whole number"),
        (lambda: MODEL.with_changes({"assessment.target_beta": 1e-4}), "not a probability"),
        (lambda: MODEL.with_changes({"assessment.target_beta": -3.8}), "or a negative"),
        (lambda: MODEL.with_changes({"assessment.years": "10,20"}), "square brackets"),
    ],
)
def test_other_slips(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_a_span_of_years_ends_where_it_says():
    model = MODEL.with_changes({"assessment.years": {"from": 0, "to": 50, "step": 15}})
    assert model.assessment.years == (0, 15, 30, 45, 50)


@pytest.mark.parametrize("mix", [np.mean, lambda loss: np.max(loss, 0), np.sort, np.cumsum])
def test_a_function_that_mixes_its_points_is_refused(mix):
    model = MODEL.with_changes({"limit_states.margin": lambda loss, load: 10 - mix(loss) - load})
    with pytest.raises(InputError, match="another value alone than among others"):
        bayescorr.assess(model, seed=1)


def test_a_function_may_write_into_its_arguments():
    def margin(loss, load):
        loss += load
        return 10 - loss

    own = bayescorr.assess(MODEL.with_changes({"limit_states.margin": margin}), seed=1)
    assert own["pf"].item() == pytest.approx(bayescorr.assess(MODEL, seed=1)["pf"].item(), rel=0.05)
