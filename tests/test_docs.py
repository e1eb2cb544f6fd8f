"""The docs say what is so: their examples run, and their links lead somewhere."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

import bayescorr

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    text = page.read_text(encoding="utf-8")
    return re.findall(rf"^```{language}\n(.*?)^```", text, re.DOTALL | re.MULTILINE)


def pages_with(language):
    return pytest.mark.parametrize(
        "page", [page for page in PAGES if blocks(page, language)], ids=lambda page: page.name
    )


@pages_with("python")
def test_python_examples_run_without_doubts(page, tmp_path):
    strict = "import warnings, bayescorr; warnings.simplefilter('error', bayescorr.DoubtfulResult)"
    script = tmp_path / "example.py"
    script.write_text("\n".join([strict, *blocks(page, "python")]), encoding="utf-8")
    done = subprocess.run([sys.executable, script], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def test_the_example_model_file_loads(tmp_path):
    path = tmp_path / "model.toml"
    path.write_text(blocks(ROOT / "docs" / "model-file.md", "toml")[0], encoding="utf-8")
    assert not bayescorr.load(path).check().warnings


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\(([^)#:]+)[)#]", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_readme_lists_every_page_and_the_python_page_every_name():
    readme, python = (
        (ROOT / n).read_text(encoding="utf-8") for n in ("README.md", "docs/python.md")
    )
    assert [page.name for page in PAGES[1:] if f"docs/{page.name}" not in readme] == []
    assert [name for name in bayescorr.__all__ if f"`{name}" not in python] == []
