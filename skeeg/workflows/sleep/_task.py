"""The sleep task: a prior, scored epochs or loaded rules, applied to a night."""

from pathlib import Path

from sklearn.frozen import FrozenEstimator

from skeeg._core import PathLike, collect_warnings
from skeeg.io import find_file
from skeeg.sleep import SymbolicFusionStager
from skeeg.workflows._night import Roles, choose_roles, open_night
from skeeg.workflows._night_options import SleepOptions
from skeeg.workflows._task import Model, Source, Task
from skeeg.workflows.sleep._result import SleepResult


class SleepTask(Task[SleepOptions]):
    """Stages a night."""

    name, command, function = "sleep", "stage", "stage_recording"
    title = "Sleep stages"
    options_class = SleepOptions
    scoring_kind, scoring_option = "stages", "scored"
    out_ending = "_staged.csv"
    shown_columns = "epochs", "scored", "total_sleep_time", "sleep_efficiency"
    fitting_options, single_outputs = ("save",), ("figure",)

    def prepare(self, options: SleepOptions, file: Path | None) -> Model:
        """Load any rules, and choose the prior once, so that workers agree on it."""
        model = Model()
        if options.load:
            model.files = [find_file(options.load)]
            model.estimator = FrozenEstimator(SymbolicFusionStager.load(options.load))
        if prior := options.choose_prior(can_do_without=True):
            model.libraries = (prior,)
        return model

    def run(self, source: Source, model: Model, options: SleepOptions) -> SleepResult:
        """Stage one night."""
        night = open_night(source, options)
        prior = next(iter(model.libraries), None)
        if not (prior or options.load) and night.source.scoring is None:
            prior = options.choose_prior(can_do_without=False)
        return SleepResult(
            source=night.source,
            model=model,
            left_out=night.left_out,
            options=options,
            night=night,
            prior=prior,
            analysis=night.stage(prior, model.estimator, options),
        )

    def choose_channels(self, file: PathLike) -> Roles:
        """Choose the EEG, the EOG and the chin."""
        with collect_warnings():  # they are about the stages, and come with those
            return choose_roles(file)


SLEEP = SleepTask()
