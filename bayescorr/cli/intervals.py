"""`bayescorr intervals`."""

from typing import Annotated

from typer import Option

from bayescorr import seeds
from bayescorr.cli.options import Data, Json, ModelFile, Out, Seed, Settings
from bayescorr.cli.status import working_on

_OF_THE_BOUNDS = ("assessment.bounds", "assessment.double_loop_points")


def intervals(
    model_file: ModelFile,
    confidence: Annotated[float, Option(metavar="LEVEL", help="Of each interval.")] = 0.95,
    resamples: Annotated[int, Option(metavar="N", help="In the bootstrap of a copula.")] = 1000,
    settings: Settings = None,
    data: Data = None,
    seed: Seed = None,
    out: Out = None,
    as_json: Json = False,
) -> None:
    """Find confidence intervals from the data, without priors, and bound P_f over them."""
    with working_on(model_file):
        import bayescorr
        from bayescorr.cli import steps
        from bayescorr.report.folder import Folder
        from bayescorr.report.result import Result

        changes, seed = steps.changes(settings), seeds.chosen(seed)
        # These mean nothing until the model has its intervals.
        later = {key: changes.pop(key) for key in _OF_THE_BOUNDS if key in changes}
        model = bayescorr.load(model_file, changes, steps.data_files(data))
        folder = Folder(steps.out_folder(out, model_file))
        fit = bayescorr.fit_intervals(model, confidence=confidence, resamples=resamples, seed=seed)
        model, findings = fit.model.with_changes(later), {"intervals": fit.estimates}
        if model.limit_states:
            findings["reliability"] = bayescorr.assess(model, seed=seed)
        result, sections = folder.write(Result(model, None, findings, seed))
    steps.finish(result, sections, folder.path, as_json)
