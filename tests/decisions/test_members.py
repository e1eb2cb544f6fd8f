"""Single members, held-out checks and predictions, against a linear Gaussian model's algebra."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy.special import ndtr, ndtri

import bayescorr
from bayescorr import DoubtfulResult, InputError


def exact_pf(population):
    mean, variance = population.mean[1:], np.diag(population.cov)[1:]
    return ndtr((3 * mean - 6) / np.sqrt(1 + 9 * variance))


def test_one_member_given_its_own_measurements(population):
    result = bayescorr.assess(population.model(group="site 2"), population.posterior, seed=1)
    assert abs(result["pf"].item() - exact_pf(population)[2]) < 4 * result["pf_error"].item()
    assert result["pf_error"] < 0.05 * result["pf"]


def test_the_ranking(population):
    model = population.model(rank_members=True, draws=4000)
    found = bayescorr.assess(model, population.posterior, seed=1)["pf_member"]
    assert found.sel(member=population.names).to_numpy() == pytest.approx(
        exact_pf(population), rel=0.07
    )
    assert (np.diff(found) <= 0).all()


def test_a_member_brings_its_own_field():
    rows = pd.DataFrame({"beam": ["a", "b"], "x": [0.5, 0.5], "y": [0.0, 0.1]})
    noise = {"kind": "additive", "sd": 1}
    table = {"file": rows, "group": "beam", "at": {"x": "x"}, "measured": "y", "noise": noise}
    model = bayescorr.Model(
        mesh={"length": 3, "elements": 3},
        correlations={"c": {"model": "exponential", "length": 3}},
        variables={
            "loss": {"dist": "normal", "mean": 0, "sd": 1, "correlation": "c"},
            "load": {"dist": "normal", "mean": 0, "sd": 1},
        },
        limit_states={"margin": "3 + x - loss - load"},
        observations={"o": table | {"predicted": "loss"}},
        assessment={"group": "b"},
    )
    loss = np.random.default_rng(0).normal([[0, 0, 0], [0, 2, 1]], 0.3, (1, 500, 2, 3))
    posterior = xr.DataTree.from_dict(
        {
            "posterior": xr.Dataset(
                {"loss": (("chain", "draw", "member", "element"), loss)}, {"member": ["a", "b"]}
            )
        }
    )
    posterior.attrs["method"] = "by hand"
    expected = ndtr((loss[0, :, 1] - 3 - [0.5, 1.5, 2.5]).max(axis=1)).mean()
    assert bayescorr.assess(model, posterior, seed=1)["pf"].item() == pytest.approx(expected)


def test_a_member_whose_risk_lies_beyond_its_draws_is_doubted(population):
    model = population.model(group="Site 0").with_changes({"limit_states.margin": "6 - rate * t"})
    with pytest.warns(DoubtfulResult, match="far too low"):
        bayescorr.assess(model, population.posterior, seed=1)


def test_an_unknown_member_is_refused_before_calibrating(population):
    with pytest.raises(InputError, match="Did you mean 'Site 1'"):
        population.model(group="Syte 1").check()
    with pytest.raises(InputError, match="Calibrate first"):
        bayescorr.assess(population.model(group="Site 1"))


def exact_level(population, row, kept):
    mean, cov = population.given(kept)
    own, t = population.site[row] + 1, population.t[row]
    return ndtr((population.y[row] - t * mean[own]) / np.sqrt(t**2 * cov[own, own] + 0.2**2))


def test_held_out_levels_match_refits(population):
    found = bayescorr.assess(
        population.model(check_fit=True, draws=4000), population.posterior, seed=1
    )
    rows = np.arange(len(population.y))
    by_member = [exact_level(population, r, population.site != population.site[r]) for r in rows]
    by_reading = [exact_level(population, r, rows != r) for r in rows]
    assert found["held_out_level"].to_numpy() == pytest.approx(by_member, abs=0.03)
    assert found["held_out_level_in_member"].to_numpy() == pytest.approx(by_reading, abs=0.05)
    assert found["held_out_share"] == pytest.approx(
        np.mean(np.abs(np.subtract(by_member, 0.5)) < 0.45), abs=0.05
    )
    assert not found["held_out_outlier"].any()


def test_a_spoilt_reading_is_marked(spoilt_population):
    model = spoilt_population.model(check_fit=True)
    found = bayescorr.assess(model, spoilt_population.posterior, seed=1)
    assert found["held_out_outlier"][4]
    assert set(spoilt_population.site[found["held_out_outlier"].to_numpy()]) == {1}
    assert "nu = 4" in found.attrs["warnings"]


def test_predictions_for_a_measured_and_a_new_member(population):
    on = pd.DataFrame({"age": [4.0, 4.0, 0.0], "site": ["SITE 3", "elsewhere", "Site 3"]})
    found = bayescorr.predict(population.model(), population.posterior, on, seed=1)
    mean, variance = population.mean, np.diag(population.cov)
    centre = np.array([4 * mean[4], 4 * mean[0], 0])
    sd = np.sqrt(np.array([16 * variance[4], 16 * (variance[0] + 0.3**2), 0]) + 0.2**2)
    scores = (found["predictions"].to_numpy() - centre) / sd
    assert scores == pytest.approx(np.tile(ndtri([[0.05], [0.5], [0.95]]), 3), abs=0.12)
    assert found["is_new_member"].to_numpy().tolist() == [False, True, False]


def test_every_row_is_predicted_or_refused(population):
    model = population.model().with_changes({"observations.loss.keep": {"age": {"max": 2}}})
    on = pd.DataFrame({"site": ["Site 1", "Site 1"], "age": [1, 30]})
    assert bayescorr.predict(model, population.posterior, on).sizes["row"] == 2
    with pytest.raises(InputError, match="no plain number"):
        bayescorr.predict(model, population.posterior, on.assign(age=[1, np.nan]))


def test_a_prediction_doubts_chains_that_disagree(population):
    posterior = population.posterior
    posterior["mu"][0] += 1
    rows = pd.DataFrame({"site": ["Site 1"], "age": [3.0]})
    with pytest.warns(DoubtfulResult, match="chains disagree about mu"):
        bayescorr.predict(population.model(), posterior, rows, seed=1)


def test_rows_to_predict_need_not_be_in_the_datas_sheet(population, tmp_path):
    model = population.model()
    model.observations["loss"].file.to_excel(book := tmp_path / "a.xlsx", sheet_name="2020")
    model = model.with_changes(
        {"observations.loss.file": str(book), "observations.loss.sheet": "2020"}
    )
    (rows := tmp_path / "rows.csv").write_text("site,age\nSite 1,3\n")
    assert not bayescorr.predict(model, population.posterior, rows, seed=1).attrs["warnings"]
