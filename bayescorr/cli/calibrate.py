"""`bayescorr calibrate`."""

from bayescorr import seeds
from bayescorr.cli.options import Data, Json, ModelFile, Out, Seed, Settings
from bayescorr.cli.status import working_on
from bayescorr.errors import InputError


def calibrate(
    model_file: ModelFile,
    settings: Settings = None,
    data: Data = None,
    seed: Seed = None,
    out: Out = None,
    as_json: Json = False,
) -> None:
    """Find the posterior and store it: the first half of run."""
    with working_on(model_file):
        import bayescorr
        from bayescorr.cli import steps
        from bayescorr.report.folder import Folder
        from bayescorr.report.result import Result

        model, seed = steps.load_model(model_file, settings, data), seeds.chosen(seed)
        if not model.has_data:
            raise InputError(
                "there is nothing to calibrate on. Add measurements, or use `bayescorr run`.",
                place="observations",
            )
        folder = Folder(steps.out_folder(out, model_file))
        posterior = bayescorr.calibrate(model, seed=seed)
        result, sections = folder.write(Result(model, posterior, seed=seed))
    steps.finish(result, sections, folder.path, as_json)
