"""The default method on problems that are known to mislead, against closed forms."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, stats
from scipy.special import ndtr


def terms(count, pattern="x{}", first=1, sign=" + "):
    return sign.join(pattern.format(index) for index in range(first, count + 1))


def chi_squared_against_a_normal():
    return integrate.quad(lambda s: stats.chi2.pdf(s, 99) * ndtr(4.5 - 0.1 * s), 0, 300)[0]


def either(*betas):
    return 1 - np.prod(ndtr(betas))


HARD = {
    "1e-15 in one dimension": ("exp(7.9 - x1) - 1", 1, ndtr(-7.9)),
    "1e-14 in a hundred": (f"exp(7.6 - ({terms(100)}) / 10) - 1", 100, ndtr(-7.6)),
    "a median that fails": (f"0.1 * ({terms(100, 'x{}**2', 2)}) - 4.5 - x1", 100, None),
    "two opposite regions": (f"5 - abs({terms(25)}) / 5", 25, 2 * ndtr(-5)),
    "thirty regions in one max": (f"5 - max({terms(30, sign=', ')})", 30, either(*[5] * 30)),
    "a slope that leads away": (
        "min(where(x1 <= 3.5, 0.85 - 0.1 * x1, 4 - x1), where(x2 <= 2, 2.3 - x2, 0.5 - 0.1 * x2))",
        2,
        either(4, 5),
    ),
    "a region with no slope": (
        f"where(x7 > 4.5, -1, exp(5 - ({terms(6)}) / sqrt(6)) - 1)",
        7,
        either(4.5, 5),
    ),
    "an island behind a larger margin": (
        "min(exp(4.5 + x1) - 1, 100 * ((x1 - 3)**2 + x2**2 - 0.01))",
        2,
        stats.ncx2.cdf(0.01, 2, 9) + ndtr(-4.5),
    ),
    "a speck": ("(x1 - 3)**2 + (x2 - 2)**2 - 1e-4", 2, stats.ncx2.cdf(1e-4, 2, 13)),
    "outside a sphere": (f"45 - ({terms(5, 'x{}**2')})", 5, stats.chi2.sf(45, 5)),
    "inside a sphere": (f"{terms(20, 'x{}**2')} - 1", 20, stats.chi2.cdf(1, 20)),
    "a corner": (f"max({terms(5, '2 - x{}', sign=', ')})", 5, ndtr(-2) ** 5),
    "a step": ("where(x1 + x2 + x3 > 12, -1, 1)", 3, ndtr(-12 / np.sqrt(3))),
}


@pytest.mark.parametrize("name", HARD)
def test_hard_problems(assess, agrees, name):
    formula, dimension, truth = HARD[name]
    agrees(assess(formula, dimension), truth or chi_squared_against_a_normal())


@settings(max_examples=15)
@given(beta=st.floats(-3, 7.5), angle=st.floats(0, 6.3), seed=st.integers(0, 99))
def test_a_half_space_in_disguise(assess, agrees, beta, angle, seed):
    formula = f"({beta} - {np.cos(angle)} * x1 - {np.sin(angle)} * x2)**3"
    agrees(assess(formula, seed=seed), ndtr(-beta))


def test_stated_errors_hold_the_truth(assess):
    runs = [assess("9 - x1**2 - x2**2", seed=seed) for seed in range(60)]
    covered = [abs(run["pf"].item() - np.exp(-4.5)) <= 2 * run["pf_error"].item() for run in runs]
    assert np.mean(covered) >= 0.85


@pytest.mark.parametrize("formula", ["x1 - 5000", "-1 - x1**2 * x2**2", "-1"])
def test_certain_failure_is_exactly_one(assess, formula):
    assert assess(formula)["pf"].item() == pytest.approx(1, abs=1e-12)


@pytest.mark.parametrize(
    "formula", ["1 + t * exp(x1)", "exp(12 - x1) - 1", "2 + sin(x1 * x2)", "500 - x1", "1"]
)
def test_no_failure_is_an_upper_limit_and_never_zero(assess, formula):
    result = assess(formula)
    assert result["pf_is_limit"].item()
    assert result["pf"].item() == 1e-15
    assert not result.attrs["doubts"]


def test_a_function_that_cannot_fail_is_searched_to_the_bottom(assess):
    result = assess(lambda x1, x2: 30 - x1 - x2)
    assert result["pf_is_limit"].item()
    assert result["pf"].item() == 1e-15


def test_a_flat_function_with_no_failure_is_not_vouched_for(assess):
    result = assess(lambda x1: np.ones_like(x1), max_evaluations=1e5)
    assert result["pf_is_limit"].item()
    assert result["pf"].item() > 1e-6
    assert "upper limit" in result.attrs["doubts"]


@pytest.mark.parametrize("method", ["auto", "importance", "sobol", "subset"])
def test_nan_is_a_failure_and_a_doubt(assess, method):
    result = assess("sqrt(2.5 + x1) + 3 - x2", method=method, precision=0.03)
    assert result["pf"].item() == pytest.approx(ndtr(-2.5), rel=0.12)
    assert "NaN" in result.attrs["doubts"]


@pytest.mark.parametrize("formula", ["where(log(2.5 + x1) < 9, 1, -1)", "max(log(2.5 + x1), 1)"])
def test_nan_cannot_hide_in_a_comparison(assess, formula):
    assert "NaN" in assess(formula).attrs["doubts"]


def test_a_negligible_nan_is_only_a_warning(assess):
    result = assess("2 - x2 + 0 * sqrt(4.3 + x1)")
    assert "NaN" in result.attrs["warnings"]
    assert not result.attrs["doubts"]


def test_at_the_cap_the_real_error_is_given(assess):
    result = assess("25 - x1**2 - x2**2", precision=1e-4, max_evaluations=1e5)
    assert "max_evaluations" in result.attrs["doubts"]
    assert abs(result["pf"].item() - np.exp(-12.5)) < 4 * result["pf_error"].item()
    assert result.attrs["evaluations"] <= 1.01e5


@pytest.mark.parametrize(
    ("variable", "frozen"),
    [
        ({"dist": "gumbel", "loc": 1, "scale": 0.2}, stats.gumbel_r(1, 0.2)),
        ({"dist": "uniform", "lower": 0, "upper": 3}, stats.uniform(0, 3)),
        ({"dist": "exponential", "mean": 0.3}, stats.expon(0, 0.3)),
        ({"dist": "normal", "mean": 1, "sd": 0.5}, stats.norm(1, 0.5)),
    ],
)
def test_a_linear_variable_is_integrated_exactly_from_both_sides(assess, variable, frozen):
    years = [0, 1, 2, 5]
    result = assess(
        {"high": "2.5 + t - X", "low": "t * X - 0.1 * t**2 + 1e-300"}, {"X": variable}, years=years
    )
    low = np.where(np.array(years) > 0, frozen.cdf(0.1 * np.array(years)), 0)
    assert result.attrs["method"] == "closed form"
    assert result["pf"].values == pytest.approx(frozen.sf(2.5 + np.array(years)) + low, rel=1e-6)


def test_an_infinite_margin_is_a_failure_and_no_nan(assess, agrees):
    load = {"dist": "lognormal", "mean": 1, "sd": 0.1}
    variables = {"load": load, "x1": {"dist": "normal", "mean": 0, "sd": 1}}
    agrees(assess("1e9 - load / max(2 - x1, 0)", variables), ndtr(-2))


@pytest.mark.parametrize(
    "limit_states", ["(x1 + 3) / t", {"infinite": "(x1 + 9) / t - 1", "finite": "x1 + 3"}]
)
def test_a_margin_that_is_infinite_when_new_hides_no_failure(assess, agrees, limit_states):
    agrees(assess(limit_states, 1, years=[0, 1]), ndtr(-3))
