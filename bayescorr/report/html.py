"""The report: one HTML file that needs no network and runs no script."""

import base64
from collections.abc import Sequence
from importlib.metadata import version
from itertools import groupby
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from bayescorr import progress
from bayescorr.report.content import Plot, Section
from bayescorr.report.plots import to_svg
from bayescorr.report.result import Result
from bayescorr.report.wording import printable


def to_html(result: Result, sections: Sequence[Section]) -> str:
    environment = Environment(
        loader=PackageLoader("bayescorr.report"),
        autoescape=True,
        undefined=StrictUndefined,
        finalize=_shown,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    plots = sum(isinstance(block, Plot) for section in sections for block in section.report)
    drawn = iter(range(1, plots + 1))
    with progress.step("Writing the report") as done:

        def image(plot: Plot) -> str:
            svg = to_svg(plot)
            done(next(drawn) / plots)
            return f"data:image/svg+xml;base64,{base64.b64encode(svg.encode()).decode()}"

        return environment.get_template("report.html").render(
            result=result,
            notes=result.notes,
            answer=[sentence for section in sections for sentence in section.answer],
            sections=[section for section in sections if section.report],
            runs=lambda blocks: groupby(blocks, lambda block: type(block).__name__),
            image=image,
            version=version("bayescorr"),
        )


def _shown(value: Any) -> Any:
    if not isinstance(value, str) or isinstance(value, Markup):
        return value
    return printable(value).replace("(β = ", "(β\N{NO-BREAK SPACE}=\N{NO-BREAK SPACE}")
