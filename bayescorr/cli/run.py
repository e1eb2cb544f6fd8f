"""`bayescorr run`."""

from bayescorr import seeds
from bayescorr.cli.options import Data, Json, ModelFile, Out, Seed, Settings
from bayescorr.cli.status import working_on


def run(
    model_file: ModelFile,
    settings: Settings = None,
    data: Data = None,
    seed: Seed = None,
    out: Out = None,
    as_json: Json = False,
) -> None:
    """Calibrate on any measurements, assess, and write the report."""
    with working_on(model_file):
        import bayescorr
        from bayescorr.cli import steps

        model, seed = steps.load_model(model_file, settings, data), seeds.chosen(seed)

        from bayescorr.decisions.expected import require_limit_states
        from bayescorr.report.folder import Folder
        from bayescorr.report.result import Result

        require_limit_states(model)
        folder = Folder(steps.out_folder(out, model_file))
        posterior = bayescorr.calibrate(model, seed=seed) if model.has_data else None
        kept = None if posterior is None else folder.keep(Result(model, posterior, seed=seed))
        try:
            findings = {"reliability": bayescorr.assess(model, posterior, seed=seed)}
            result, sections = folder.write(Result(model, posterior, findings, seed))
        except BaseException as error:
            if kept and kept.exists():
                error.add_note(
                    f"The calibration is kept. Go on from it with `bayescorr assess {kept}`, "
                    f"or with `bayescorr assess {model_file} --posterior {kept}`."
                )
            raise
    steps.finish(result, sections, folder.path, as_json)
