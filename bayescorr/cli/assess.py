"""`bayescorr assess`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from bayescorr import seeds
from bayescorr.cli.options import Data, Json, Out, Seed, Settings
from bayescorr.cli.status import working_on
from bayescorr.errors import Notes


def assess(
    source: Annotated[
        Path, Argument(metavar="MODEL", help="The model file, or a result.nc to start from.")
    ],
    posterior_file: Annotated[
        Path | None,
        Option("--posterior", metavar="FILE", help="A result.nc, or a posterior that ArviZ saved."),
    ] = None,
    settings: Settings = None,
    data: Data = None,
    seed: Seed = None,
    out: Out = None,
    as_json: Json = False,
) -> None:
    """Find P_f from a stored posterior: the second half of run."""
    with working_on(source):
        import bayescorr
        from bayescorr.cli import steps
        from bayescorr.report.folder import Folder
        from bayescorr.report.result import Result
        from bayescorr.report.resume import resume

        model, posterior, notes = resume(
            source, posterior_file, steps.changes(settings), steps.data_files(data)
        )
        folder, seed = Folder(steps.out_folder(out, source)), seeds.chosen(seed)
        found = bayescorr.assess(model, posterior, seed=seed)
        found.attrs |= (Notes.from_attrs(found.attrs) + notes).to_attrs()
        result, sections = folder.write(Result(model, posterior, {"reliability": found}, seed))
    steps.finish(result, sections, folder.path, as_json)
