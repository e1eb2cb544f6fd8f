"""Every answer reaches the terminal, the JSON and the report, and none comes unasked."""

import json

import pytest
from typer.testing import CliRunner

import bayescorr
from bayescorr.cli import app

KEYS = {"service_life", "pf_cumulative", "pf_rate", "pf_updated", "members", "held_out"}
KEYS |= {"sensitivity", "inspections", "group"}
QUESTIONS = [
    "variables.load.each_year=true",
    "assessment={ years = [2, 3], draws = 200, precision = 0.05, age = 1, survived = true, "
    "target_beta = 2.5, group = 'Site 1', rank_members = true, check_fit = true, "
    "sensitivity = true }",
    "inspections.<b>.at={ t = 1 }",
    "costs={ failure = 1000, repair = 50 }",
]


@pytest.fixture(scope="module")
def stored(spoilt_population, tmp_path_factory):
    folder = tmp_path_factory.mktemp("calibrated")
    model = spoilt_population.model().with_changes({"calibration.method": "laplace"})
    bayescorr.save(folder, model, bayescorr.calibrate(model, seed=1))
    return folder / "result.nc"


def command(words, out):
    ran = CliRunner().invoke(app, [*map(str, words), "--out", str(out)])
    assert ran.exit_code == 0, ran.output
    return ran.stdout, json.loads((out / "summary.json").read_text())


def test_the_fast_paths_checks_are_shown(stored):
    checks = json.loads(stored.with_name("summary.json").read_text())["laplace"]
    assert checks["effective_draws"] >= 400
    assert f"<td>{checks['pareto_k']:.2f}</td>" in stored.with_name("report.html").read_text(
        "utf-8"
    )


def test_nothing_comes_unasked(stored, tmp_path):
    assert not KEYS & command(["assess", stored], tmp_path)[1].keys()


def test_every_answer_is_shown_and_stored(stored, tmp_path):
    settings = [word for setting in QUESTIONS for word in ("--set", setting)]
    text, summary = command(["assess", stored, "--seed", 1, *settings], tmp_path / "first")
    assert summary.keys() >= KEYS
    assert summary["service_life"]["remaining"] == summary["service_life"]["expected"] - 1
    assert summary["held_out"]["outliers"][0]["member"] == "Site 1"
    report = (tmp_path / "first" / "report.html").read_text()
    for phrase in ("years remain", "any of the years 2 to 3", "likeliest to fail", "owes most to"):
        assert phrase in text
        assert phrase in report
    assert "&lt;b&gt;" in report
    assert command(["report", tmp_path / "first"], tmp_path / "again")[1] == summary


def test_predict_from_a_stored_posterior(stored, tmp_path):
    (rows := tmp_path / "rows.csv").write_text("site,age\nSite 0,1\nSite 0,3\nnew,3\n")
    found = command(["predict", stored, "--on", rows], tmp_path / "out")[1]["predictions"]
    assert found["0.5"][1] == pytest.approx(3 * found["0.5"][0], rel=0.05)
    assert found["0.95"][2] - found["0.05"][2] > found["0.95"][1] - found["0.05"][1]


@pytest.mark.parametrize(("start", "said"), [(0, "the method finds no"), (6, "at least. Later")])
def test_a_service_life_is_not_said_to_end_where_form_only_fails(start, said, tmp_path):
    """From year `start` on the margin is flat and safe, so there is no design point."""
    (path := tmp_path / "flat.toml").write_text(f"""format = 1
        variables.load = {{ dist = "normal", mean = 0, sd = 1 }}
        limit_states.margin = "where(t < {start}, 5 - load, max(1, 0 * load))"
        assessment = {{ years = [12], method = "form", target_beta = 3 }}""")
    ran = CliRunner().invoke(app, ["run", str(path), "--out", str(tmp_path / "out")])
    life = json.loads((tmp_path / "out" / "summary.json").read_text())["service_life"]
    assert (ran.exit_code, life["is_limit"]) == (3, True)
    assert life["expected"] == pytest.approx(start, abs=0.1)
    assert said in ran.stdout and "no service life is left" not in ran.stdout
