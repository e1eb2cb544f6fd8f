import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, optimize, special

from bayescorr import corrosion as c
from bayescorr.errors import InputError
from bayescorr.laws import LAWS

AGES = np.linspace(0, 120, 481)
exponents = st.floats(-1, 1.5)


@given(exponents, exponents)
def test_nothing_is_lost_at_the_start(exponent, drift):
    assert c.power_law(0.0, 30, exponent) == 0
    assert c.drifting_power_law(0.0, 30, exponent, drift, 4) == 0
    assert c.iso9224(0.0, 30, exponent=exponent) == 0


def test_the_exponent_changes_at_the_given_age():
    loss = c.drifting_power_law(np.array([1, 2, 4, 8, 16]), 30, 0.5, 0.2, 4)
    assert loss[0] == 30
    assert np.diff(np.log2(loss)) == pytest.approx([0.5, 0.5, 0.7, 0.7])


@given(st.floats(0, 1.5), exponents)
def test_drift_never_restores_metal(exponent, drift):
    assert np.all(np.diff(c.drifting_power_law(AGES, 30, exponent, drift, 4)) >= 0)


def test_a_coating_delays_the_start():
    loss = c.power_law(c.after_coating(np.array([0, 15, 19]), 15), 30, 0.5)
    assert loss == pytest.approx([0, 0, 60])


def test_klinesmith_at_its_scales():
    expected = 13.4 * 10**0.98 * 2**0.46 * 2**0.62 * 3**0.34 * np.exp(0.016 * 30)
    assert c.klinesmith(10, 7600, 25, 100, 10) == pytest.approx(expected)
    assert c.klinesmith(10, 3800, 0, 0, -20, factor=2, exponent=1) == pytest.approx(20)


@pytest.mark.parametrize(("T", "steel", "zinc"), [(4, -0.9, -0.228), (20, -0.54, -0.71)])
def test_iso9223_on_both_sides_of_ten_degrees(T, steel, zinc):
    assert c.iso9223(20, 60, 80, T) == pytest.approx(
        1.77 * 20**0.52 * np.exp(1.6 + steel) + 0.102 * 60**0.62 * np.exp(2.64 + 0.04 * T)
    )
    assert c.iso9223(20, 60, 80, T, "zinc", chloride_factor=0.035) == pytest.approx(
        0.0129 * 20**0.44 * np.exp(3.68 + zinc) + 0.035 * 60**0.57 * np.exp(0.64 + 0.085 * T)
    )


def test_a_category_includes_its_upper_end():
    assert list(c.iso9223_category(np.array([1, 25, 25.1, 700, 701]))) == [1, 2, 3, 6, 7]
    assert c.iso9223_category(3, "zinc") == 4
    assert c.iso9223_category_loss("C4", 0.5) == 65
    assert c.iso9223_category_loss("C1", metal="zinc") == 0.1


def test_iso9224_follows_its_tangent_after_twenty_years():
    assert c.iso9224(np.array([10, 20]), 1) == pytest.approx([3.334, 4.791], abs=5e-4)
    b = 0.873
    assert c.iso9224(50, 2, "zinc", "B2") == pytest.approx(2 * (20**b + b * 20 ** (b - 1) * 30))


def test_a_scenario_is_linear_between_its_years_and_level_outside():
    years, values = [10, 30, 100], [5, 9, 2]
    assert c.scenario(AGES, years, values) == pytest.approx(np.interp(AGES, years, values))


def test_a_steady_climate_accumulates_to_the_plain_law():
    steady = c.klinesmith_accumulated(AGES, [0, 50], [3000, 3000], 20, 30, 12)
    assert steady == pytest.approx(c.klinesmith(AGES, 3000, 20, 30, 12))
    steady = c.iso9224_accumulated(AGES, [0, 50], 20, 30, [80, 80], 12, "zinc")
    assert steady == pytest.approx(c.iso9224(AGES, c.iso9223(20, 30, 80, 12, "zinc"), "zinc"))


@pytest.mark.parametrize("t", [7.5, 40, 90])
def test_accumulated_loss_is_the_integral_of_the_rate(t):
    def rate(age):
        so2 = np.interp(age, [0, 40], [120, 5])
        return c.klinesmith(1, 3000, so2, 30, 12) * 0.98 * age**-0.02

    loss = c.klinesmith_accumulated(t, [0, 40], 3000, [120, 5], 30, 12)
    assert loss == pytest.approx(integrate.quad(rate, 0, t)[0], rel=1e-3)


def test_melchers_returns_the_losses_that_beer_quotes():
    assert c.melchers(np.array([2.5, 5]), 15) == pytest.approx([0.3, 0.48], abs=0.003)
    assert c.melchers(5, 15, 1.1, 0.02) == pytest.approx(1.1 * c.melchers(5, 15) + 0.02)
    assert c.melchers_sd(1.2, 15) == pytest.approx(0.0126)


@given(st.floats(10, 30))
def test_melchers_passes_through_its_phases(T):
    assert c.melchers(1e-8, T) / 1e-8 == pytest.approx(0.076 * np.exp(0.054 * T))
    assert c.melchers(c.melchers_transition(T), T) == pytest.approx(0.32 * np.exp(-0.038 * T))
    assert c.melchers(101, T) - c.melchers(100, T) == pytest.approx(0.045 * np.exp(0.017 * T))
    assert np.all(np.diff(c.melchers(AGES, T)) > 0)


def test_the_chloride_profile_with_ageing():
    apparent = 300 * (0.0767 / 25) ** 0.3
    expected = 0.1 + 2.9 * special.erfc(40 / (2 * np.sqrt(apparent * 25)))
    assert c.chloride_profile(40, 25, 3, 300, 0.1, 0.3) == pytest.approx(expected)
    assert c.chloride_profile(40, 0, 3, 300, 0.1, 0.3) == 0.1
    assert c.diffusion_temperature_factor(10) == pytest.approx(0.5609, abs=1e-4)


@given(st.floats(10, 80), st.floats(0.2, 2), st.floats(0, 0.5))
def test_initiation_is_when_the_profile_reaches_the_threshold(cover, critical, ageing):
    found = optimize.brentq(
        lambda t: c.chloride_profile(cover, t, 3, 200, 0.1, ageing) - critical, 0, 1e9
    )
    assert c.initiation_time(cover, critical, 3, 200, 0.1, ageing) == pytest.approx(found)


def test_initiation_at_once_and_never():
    assert c.initiation_time(30, 0.6, 3, 20, initial=0.7) == 0
    assert c.initiation_time(30, 0.6, 0.5, 20) == 1e9
    assert c.initiation_time(30, 0.6, 0.0, 20, initial=0.1) == 1e9
    assert c.initiation_time(30, 0.6, 3, 20, ageing=1) == pytest.approx(1e9)


def test_a_bar_shrinks_to_nothing_and_stays_there():
    area = c.bar_area(np.array([0, 20, 70, 120, 500]), 20, 0.05, 20, pitting=2, bars=3)
    assert area == pytest.approx(3 * np.pi * np.array([100, 100, 25, 0, 0]))
    assert c.wet_corrosion_rate(0.04, 0.75) == pytest.approx(0.03)


def test_a_direct_call_outside_the_range_warns_and_a_formula_does_not():
    with pytest.warns(c.OutsideRange, match=r"humidity = 0.8, .*34 to 93 %"):
        c.iso9223(20, 60, np.array([80, 0.8]), 12)
    with pytest.warns(c.OutsideRange, match="temperature = 31"):
        c.iso9224_accumulated(5, [0, 50], 20, 30, 80, [25, 31])
    with warnings.catch_warnings(action="error"):
        LAWS["iso9223"].function(20, 60, 0.8, 12)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: c.iso9224(5, 30, "zink"), "Did you mean 'zinc'"),
        (lambda: c.iso9224(5, 30, exponent="B3"), "not a known exponent"),
        (lambda: c.iso9223_category_loss("C7"), "not a known category"),
        (lambda: c.scenario(5, [2020, 2120], [1, 2]), "not by the calendar"),
        (lambda: c.scenario(5, [0, 50, 40], [1, 2, 3]), "must increase"),
        (lambda: c.scenario(5, [0, 50], [1, 2, 3]), "3 entries and years has 2"),
        (lambda: c.scenario(5, 50, [1, 2]), "must be a list"),
        (lambda: c.drifting_power_law(5, 30, 0.5, 0, 0), "above 0"),
        (lambda: c.bar_area(5, -20, 0.1), "diameter"),
        (lambda: c.chloride_profile(5, 1, 3, -1), "negative"),
    ],
)
def test_bad_arguments_are_named(call, message):
    with pytest.raises(InputError, match=message):
        call()
