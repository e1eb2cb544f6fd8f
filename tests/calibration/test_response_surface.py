import numpy as np
import pytest

from bayescorr import DoubtfulResult, InputError, calibrate
from bayescorr.calibration.response_surface import Polynomial

SURFACE = {"method": "laplace", "response_surface": 200}


@pytest.mark.parametrize("degree", [1, 2, 3])
def test_the_degree_of_a_polynomial_is_found(degree):
    def truth(a, b, fixed):
        return (2 + a - b / 50) ** degree + fixed

    rng = np.random.default_rng(0)
    seen, unseen = (
        {"a": rng.normal(size=80), "b": rng.uniform(0, 100, 80), "fixed": np.full(80, 0.1)}
        for _ in range(2)
    )
    fitted = Polynomial.fitted(seen, truth(**seen))
    assert fitted.degree == degree
    assert fitted(**unseen) == pytest.approx(truth(**unseen))


@pytest.mark.filterwarnings("error")
def test_it_gives_the_posterior_of_the_function_at_few_evaluations(sites):
    points = []

    def slow(level):
        points.append(len(level))
        return 5 * np.exp(level / 15)

    model = sites({"predicted": slow}, calibration=SURFACE)
    model.check()
    points.clear()
    found = calibrate(model, seed=1)["posterior"]
    assert sum(n for n in points if n > 1) == 200  # A lone point checks that none are mixed.
    assert found.attrs["readings_surface_error"] < 0.01
    exact = calibrate(model.with_changes({"calibration": {"method": "laplace"}}), seed=2)
    mu = exact["posterior"]["mu"]
    assert float(found["mu"].mean()) == pytest.approx(float(mu.mean()), abs=0.25 * float(mu.std()))
    assert float(found["mu"].std()) == pytest.approx(float(mu.std()), rel=0.25)


@pytest.mark.filterwarnings("ignore:The rows of")
def test_a_surface_that_misses_is_a_doubt(sites):
    model = sites({"predicted": lambda level: level + 0.4 * np.sin(9 * level)}, calibration=SURFACE)
    with pytest.warns(DoubtfulResult, match="response surface for readings .* misses new points"):
        calibrate(model, seed=1)


def test_it_is_refused_where_it_would_do_nothing(sites):
    with pytest.raises(InputError, match="there is none"):
        calibrate(sites(calibration=SURFACE))
    with pytest.raises(InputError, match="nuts would ignore"):
        sites(calibration={"response_surface": 200})
