"""Each selectable method, and systems of limit states."""

import numpy as np
import pytest
from scipy import integrate, stats
from scipy.special import ndtr

import bayescorr

SAMPLING = ["auto", "monte_carlo", "sobol", "importance", "conditional", "subset"]
PARABOLA = "2.5 - x1 + 0.1 * x2**2"


def parabola(beta=2.5, bend=0.1):
    return integrate.quad(lambda v: stats.norm.pdf(v) * ndtr(-beta - bend * v * v), -9, 9)[0]


@pytest.mark.parametrize("method", SAMPLING)
def test_sampling_methods(assess, agrees, method):
    agrees(assess(PARABOLA, method=method, precision=0.02), parabola(), 0.02)


def test_monte_carlo_without_failures_gives_the_rule_of_three(assess):
    result = assess("6 - x1", method="monte_carlo", max_evaluations=2**16)
    assert result["pf_is_limit"].item()
    assert result["pf"].item() == 3 / 2**16
    assert result.attrs["doubts"]


def test_conditional_sampling_needs_a_linear_variable(assess):
    with pytest.raises(bayescorr.InputError, match="linear"):
        assess("9 - x1**2 - x2**2", method="conditional")


def test_form_gives_the_design_point_and_importance_factors(assess):
    variables = {
        "R": {"dist": "lognormal", "mean": 10, "cov": 0.1},
        "S": {"dist": "lognormal", "mean": 4, "cov": 0.3},
    }
    result = assess("R - S", variables, method="form").squeeze()
    variances = np.log1p([0.01, 0.09])
    medians = np.log([10, 4]) - variances / 2
    beta = (medians[0] - medians[1]) / np.sqrt(variances.sum())
    meeting = np.exp(medians[0] - beta * variances[0] / np.sqrt(variances.sum()))
    assert result["beta"].item() == pytest.approx(beta, abs=1e-3)
    assert result["importance_factor"].values == pytest.approx(
        variances / variances.sum(), abs=1e-3
    )
    assert result["design_point"].values == pytest.approx([meeting] * 2, rel=1e-3)
    assert np.isnan(result["pf_error"])
    assert "approximation" in result.attrs["warnings"]


@pytest.mark.parametrize(("beta", "bend"), [(3.5, 0.2), (3.5, -0.05), (-2.5, -0.1)])
def test_sorm_corrects_for_curvature(assess, beta, bend):
    formula = f"{beta} - (x1 + x2) / sqrt(2) + {bend} * (x1 - x2)**2 / 2"
    truth = parabola(beta, bend)
    assert assess(formula, method="form")["beta"].item() == pytest.approx(beta, abs=1e-3)
    error = assess(formula, method="sorm")["pf"].item() - truth
    assert abs(error) < 0.02 * min(truth, 1 - truth)


@pytest.mark.parametrize("method", ["form", "sorm"])
def test_a_search_that_does_not_converge_gives_no_number(assess, method):
    result = assess("where(x1 + x2 > 4, -1, 1)", method=method)
    assert np.isnan(result["pf"].item())
    assert "did not converge" in result.attrs["doubts"]


def test_form_says_when_it_is_far_off(assess):
    assert "far off" in assess("3 - x1 + 5 * x2**2", method="form").attrs["doubts"]


def test_form_finds_several_design_points(assess):
    result = assess("16 - x1**2", method="form")
    assert result["pf"].item() == pytest.approx(2 * ndtr(-4), rel=1e-2)
    assert "several design points" in result.attrs["warnings"]


def test_form_joins_components_by_their_sensitivity_vectors(assess):
    result = assess({"a": "4 - x1", "b": "4.2 - 0.9 * x1 - sqrt(0.19) * x2"}, method="form")
    both = integrate.quad(lambda u: stats.norm.pdf(u) * ndtr((0.9 * u - 4.2) / 0.19**0.5), 4, 12)
    assert result["pf"].item() == pytest.approx(ndtr(-4) + ndtr(-4.2) - both[0], rel=5e-3)
    assert result["pf_of_limit_state"].values[0] == pytest.approx(ndtr([-4, -4.2]), rel=1e-3)


@pytest.mark.parametrize("method", ["auto", "sobol", "subset"])
def test_systems_and_each_limit_states_share(assess, agrees, method):
    states = {"a": "1 - x1", "b": "1.5 - x2", "c": "2 - x3"}
    a, b, c = ndtr([-1, -1.5, -2])
    series = 1 - (1 - a) * (1 - b) * (1 - c)
    result = assess(states, 3, method=method)
    agrees(result, series)
    shares = result["share_of_limit_state"].values[0]
    assert shares == pytest.approx(np.array([a, b, c]) / series, rel=0.04)
    agrees(assess(states, 3, method=method, system="parallel", precision=0.05), a * b * c, 0.05)
    agrees(assess(states, 3, method=method, system=[["a", "b"], ["c"]]), a * b + c - a * b * c)


@pytest.mark.parametrize("method", ["auto", "form", "subset"])
def test_a_python_function_and_the_count_of_its_calls(assess, method):
    points = []

    def margin(x1, x2, t):
        assert x1.shape == x2.shape == t.shape == (len(x1),)
        points.append(len(x1))
        return 3 - t - (x1 + x2) / np.sqrt(2)

    result = assess(margin, method=method, years=[0, 1])
    assert result["pf"].values == pytest.approx(ndtr([-3, -2]), rel=0.04)
    # Not counted: the model's check, and the lone point of batches 1, 2, 4 and so on.
    assert 0 <= sum(points) - result.attrs["evaluations"] <= 3 + len(points).bit_length()


def test_a_python_function_of_the_wrong_shape_is_bad_input(assess):
    with pytest.raises(bayescorr.InputError, match="one value for each point"):
        assess(lambda x1: 3 - x1.sum())


def test_form_says_when_the_margin_only_touches_zero(assess):
    assert "sampling gives less than" in assess("(x1 - 3)**2", 1, method="form").attrs["doubts"]
