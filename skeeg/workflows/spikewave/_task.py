"""The spike-wave task: a default, tuned or loaded detector, applied to a recording."""

from copy import copy
from pathlib import Path

import pandas as pd

from skeeg._core import Message, PathLike, warn
from skeeg._signals import analyse, judge, open_recording
from skeeg.io import check_names, find_file
from skeeg.spikewave import MorphologySWIDetector, copy_at_rate
from skeeg.workflows._channel_choice import (
    choose_montage_eeg,
    find_left_out,
    read_voltages,
)
from skeeg.workflows._marks_guard import warn_of_output
from skeeg.workflows._outputs import is_path
from skeeg.workflows._summary import Summary
from skeeg.workflows._task import Model, Source, Task
from skeeg.workflows.spikewave._options import SpikeWaveOptions
from skeeg.workflows.spikewave._result import SpikeWaveResult
from skeeg.workflows.spikewave._stages import (
    choose_prior,
    describe_prediction,
    name_stager,
    predict_stages,
    read_stages,
    warn_if_misled,
)
from skeeg.workflows.spikewave._table import select_states, tabulate
from skeeg.workflows.spikewave._tuning import tune_on_recording


class SpikeWaveTask(Task[SpikeWaveOptions]):
    """Measures the spike-wave index."""

    name, command, function = "spikewave", "swi", "measure_spike_waves"
    title = "Spike-wave index"
    options_class = SpikeWaveOptions
    scoring_kind, scoring_option = "stages", "hypnogram"
    out_ending = "_swi.csv"
    shown_columns = (
        "part",
        "analysed",
        "n_complexes",
        "index_duration",
        "index_seconds",
        "wake_index",
    )
    fitting_options = "marked", "labels", "save"
    single_outputs = "events", "figure", "foci_figure"

    def prepare(self, options: SpikeWaveOptions, file: Path | None) -> Model:
        """Load the detector, if one is given. Any other is fitted to its recording."""
        model = Model()
        if prior := choose_prior(options):
            model.libraries = (prior,)
        if options.load:
            model.files = [find_file(options.load)]
            model.estimator = MorphologySWIDetector.load(model.files[0])
        elif is_path(options.marked):
            model.files = [find_file(options.marked)]
            warn_of_output(model.files[0])
        return model

    def run(
        self, source: Source, model: Model, options: SpikeWaveOptions
    ) -> SpikeWaveResult:
        """Find the complexes of one recording, and add them up."""
        names = check_names(options.channels)
        if options.load:
            names = _channels_of(model.estimator, options.load, names, source.file)
        raw = read_voltages(source.file, names or choose_montage_eeg(source.file))
        recording, tuning = judge(open_recording(raw, str(source.file))), None
        if prior := next(iter(model.libraries), None):
            stages, predicted_by = predict_stages(source, prior, options)
        elif staging := read_stages(source, raw, options):
            stages, predicted_by = staging
        else:
            source, stages, predicted_by = source._replace(scoring=None), None, None

        detector = MorphologySWIDetector(channels=raw.ch_names)
        if options.marked is not None:
            tuning = tune_on_recording(detector, recording, options)
        elif options.load:
            detector = copy_at_rate(model.estimator, recording.rate)
        else:
            detector.fit(recording)
        if options.reject:
            detector.set_params(reject=check_names(options.reject))
        searching = detector
        if tuning and tuning.unmarked:
            # Those names hold for this recording alone, so they are not saved.
            reject = [*tuning.unmarked, *(detector.reject or [])]
            searching = copy(detector).set_params(reject=reject)
        analysis = analyse(searching, recording, in_detail=True)
        table = tabulate(analysis, stages, options.epoch_length)
        if predicted_by:
            warn_if_misled(select_states(table))
        return SpikeWaveResult(
            source=source,
            model=model,
            left_out=find_left_out(source.file, raw.ch_names, options.channels),
            options=options,
            recording=recording,
            detector=detector,
            analysis=analysis,
            stages=stages,
            predicted_by=predicted_by,
            table=table,
            tuning=tuning,
        )

    def describe_model(self, model: Model) -> Summary:
        """Say if the stages are predicted."""
        for prior in model.libraries:
            yield describe_prediction(name_stager(prior))

    def review_cohort(self, table: pd.DataFrame) -> None:
        """Warn if the indices of the lines cannot be compared."""
        if "part" in table and table["part"].nunique() > 1:
            warn(
                "Only some recordings have a hypnogram. Their index is of NREM, and "
                "the others' of the whole recording: see the column 'part'."
            )


def _channels_of(
    saved: MorphologySWIDetector, path: PathLike, named: list[str] | None, file: Path
) -> list[str] | None:
    """Return the channels that a loaded detector needs."""
    if saved.band is None:
        warn(
            f"The detector of {path} has no filter, so {file} must be filtered already."
        )
    if saved.ch_names_ and named is not None:
        template = "{path} names its channels. Leave out `channels`."
        raise ValueError(Message(template, path=path))
    if saved.ch_names_:
        return list(saved.channels_)
    if len(named or ()) != saved.n_channels_:
        raise ValueError(
            Message(
                "{path} was tuned on {count} channel(s) without names. Name them in "
                "the same order, with `channels`.",
                path=path,
                count=saved.n_channels_,
            )
        )
    return named


SPIKE_WAVE = SpikeWaveTask()
