"""The commands that read a recording: flags and help, and the workflow to call."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from skeeg.cli._options import (
    Channel,
    Column,
    EpochLength,
    Jobs,
    Load,
    Mapping,
    Offset,
    Overwrite,
    Recording,
    Recordings,
    Report,
    Save,
    Scheduler,
    Seed,
    SeizureLabel,
    file_option,
    name_option,
    out_option,
)

if TYPE_CHECKING:
    from skeeg.workflows import Options, Task


def info(
    file: Recording,
    out: Annotated[Path | None, file_option("Write the channels (.csv, .tsv).")] = None,
    figure: Annotated[
        Path | None, file_option("Draw the first 20 s (.png, .pdf, .svg).")
    ] = None,
    overwrite: Overwrite = False,
) -> None:
    """Show a recording's length, channels, annotations and faults.

    Types that the file does not state are guessed from units and names. The other
    commands choose channels by them.
    """
    from skeeg.cli import _printing
    from skeeg.workflows import describe_recording

    found = describe_recording(file, out=out, figure=figure, overwrite=overwrite)
    _printing.info(file, found)


def seizures(
    files: Annotated[
        list[Path] | None,
        Argument(
            metavar="[FILE]...", help="Recordings, folders or BIDS datasets to search."
        ),
    ] = None,
    train: Annotated[
        list[Path] | None,
        Option(
            help="A CHB-MIT, Siena or BIDS folder, or a recording; repeat it.",
            metavar="PATH",
        ),
    ] = None,
    marked: Annotated[
        list[Path] | None,
        file_option("The seizures of each --train recording, or else of each FILE."),
    ] = None,
    seizure_free: Annotated[
        list[Path] | None,
        file_option("A training recording without seizures; repeat it."),
    ] = None,
    label: SeizureLabel = None,
    false_alarms: Annotated[
        float | None,
        Option(
            help="False alarms a day: by default 12. Without --train, from 1 to 48."
        ),
    ] = None,
    channel: Channel = None,
    load: Load = None,
    save: Save = None,
    out: Annotated[Path | None, out_option("the seizures")] = None,
    n_jobs: Jobs = 1,
    scheduler: Scheduler = None,
    report: Report = None,
    seed: Seed = 0,
    overwrite: Overwrite = False,
) -> None:
    """Find seizures, with the pretrained detector or with your own.

    To adapt a detector to a patient, delete the false alarms from the table of --out,
    add any seizure that was missed, and give it as --marked. To train one, give hours
    without seizures too: the threshold is chosen on them.

    \b
    skeeg seizures day1.edf --out day1_events.tsv
    skeeg seizures day1.edf --marked day1_events.tsv --save patient.json
    skeeg seizures day2.edf --load patient.json
    skeeg seizures bids --false-alarms 6 --out found
    skeeg seizures --train chbmit --save model.json
    skeeg seizures --train a.edf --marked a.tsv --seizure-free b.edf --save model.json
    """  # noqa: D301
    from skeeg.cli import _printing
    from skeeg.workflows import SEIZURE, SeizureOptions, search_files, summarise_search

    options = SeizureOptions(
        train=train,
        marked=marked,
        seizure_free=seizure_free,
        labels=label,
        false_alarms=false_alarms,
        channels=channel or None,
        load=load,
        save=save,
        out=out,
        report=report,
        overwrite=overwrite,
        random_state=seed,
        n_jobs=n_jobs,
        verbose=sys.stderr.isatty(),
    )
    # Files that are given with their marks are one patient's, and no cohort.
    if files and _is_cohort(
        files, scheduler, is_one_patient=bool(marked and not train)
    ):
        _run(SEIZURE, files, options, scheduler)
        return
    if scheduler is not None:
        raise ValueError("--scheduler needs recordings to search. Training runs here.")
    model, results = search_files([file.expanduser() for file in files or ()], options)
    hint = "--out writes them." if files and not out else ""
    _printing.show(summarise_search(model, results, options), hint)


def swi(
    file: Recordings,
    channel: Channel = None,
    reject: Annotated[
        list[str] | None,
        name_option("A focus to leave out, as it is listed; repeat it."),
    ] = None,
    hypnogram: Annotated[
        str | None,  # a Path would not tell ./auto from auto
        file_option("The night's stages, a cohort's folder, or auto to predict them."),
    ] = None,
    mapping: Mapping = None,
    column: Column = None,
    epoch_length: EpochLength = 30,
    offset: Offset = None,
    marked: Annotated[
        Path | None, file_option("Complexes to tune on, each with onset and duration.")
    ] = None,
    label: Annotated[
        list[str] | None,
        name_option("The label of complexes, if --marked has several; repeat it."),
    ] = None,
    n_iter: Annotated[
        int, Option(min=0, help="Shapes to try on --marked. 0 keeps the usual ones.")
    ] = 300,
    load: Load = None,
    save: Save = None,
    out: Annotated[Path | None, out_option("the indices")] = None,
    events: Annotated[
        Path | None, file_option("Write each complex (.csv, .tsv).")
    ] = None,
    figure: Annotated[
        Path | None, file_option("Draw the index over time (.png, .pdf, .svg).")
    ] = None,
    foci_figure: Annotated[
        Path | None, file_option("Draw each focus, with its map (.png, .pdf, .svg).")
    ] = None,
    report: Report = None,
    n_jobs: Jobs = 1,
    scheduler: Scheduler = None,
    seed: Seed = 0,
    overwrite: Overwrite = False,
) -> None:
    """Find spike-and-wave complexes, and give the spike-wave index.

    With --hypnogram, the index is of NREM, and further lines give wake, R, each sleep
    cycle and the first five minutes.

    To tune the detector to a patient, mark every complex in a few stretches, and give
    the file to --marked. Add a row with the label "reviewed" for each stretch: only
    there does unmarked time count as free of complexes. Without such rows, a stretch
    runs from mark to mark, and ends at a pause of over 5 s.

    \b
    skeeg swi night.edf --hypnogram night.txt --figure swi.png
    skeeg swi night.edf --hypnogram auto --report swi.html
    skeeg swi night.edf --reject Fp1 --foci-figure foci.png
    skeeg swi night.edf --marked marks.csv --save patient.json
    skeeg swi folder --out cohort.csv --report pages --n-jobs 2
    """  # noqa: D301
    from skeeg.workflows import SPIKE_WAVE, SpikeWaveOptions

    options = SpikeWaveOptions(
        channels=channel or None,
        reject=reject,
        foci_figure=foci_figure,
        hypnogram=hypnogram,
        mapping=_parse_mapping(mapping),
        column=column,
        epoch_length=epoch_length,
        offset=offset,
        marked=marked,
        labels=label,
        n_iter=n_iter,
        load=load,
        save=save,
        out=out,
        events=events,
        figure=figure,
        overwrite=overwrite,
        report=report,
        random_state=seed,
        n_jobs=n_jobs,
        verbose=sys.stderr.isatty(),
    )
    _run(SPIKE_WAVE, file, options, scheduler)


def stage(
    file: Recordings,
    to_score: Annotated[
        Path | None,
        file_option("Write a sheet of epochs to score (.csv, .tsv), and stop."),
    ] = None,
    n_epochs: Annotated[
        int | None,
        Option(
            min=4,
            help="The epochs on that sheet. By default 5%, and 20 or more; beside "
            "--scored, 10.",
        ),
    ] = None,
    scored: Annotated[
        Path | None,
        file_option("The filled-in sheet or any scoring; or a cohort's folder."),
    ] = None,
    prior: Annotated[
        str, Option(help="yasa, none, or auto: YASA where it is installed.")
    ] = "auto",
    mapping: Mapping = None,
    column: Column = None,
    epoch_length: EpochLength = 30,
    offset: Offset = None,
    eeg: Annotated[list[str] | None, name_option("EEG; up to three times.")] = None,
    eog: Annotated[
        list[str] | None, name_option("EOG; left, then again for right.")
    ] = None,
    emg: Annotated[str | None, name_option("Chin EMG.")] = None,
    load: Load = None,
    save: Save = None,
    out: Annotated[Path | None, out_option("the hypnogram")] = None,
    figure: Annotated[
        Path | None, file_option("Draw the hypnogram (.png, .pdf, .svg).")
    ] = None,
    report: Report = None,
    n_jobs: Jobs = 1,
    scheduler: Scheduler = None,
    seed: Seed = 0,
    overwrite: Overwrite = False,
) -> None:
    """Stage a night, from a pretrained prior and any epochs that you score.

    To score some, ask for a sheet, fill in its column "stage" with W, N1, N2, N3 or R,
    and hand it back. With --scored, a new sheet adds the most doubtful epochs. Channels
    are chosen by their names; with --eeg, only those that you name are used.

    \b
    skeeg stage night.edf --out hypnogram.csv
    skeeg stage night.edf --to-score sheet.csv
    skeeg stage night.edf --scored sheet.csv --to-score more.csv
    skeeg stage night.edf --scored more.csv --out hypnogram.csv
    """  # noqa: D301
    from skeeg.cli import _printing
    from skeeg.workflows import SLEEP, SleepOptions, make_sheet, summarise_sheet

    options = SleepOptions(
        scored=scored,
        prior=prior,
        mapping=_parse_mapping(mapping),
        column=column,
        epoch_length=epoch_length,
        offset=offset,
        eeg=eeg,
        eog=eog,
        emg=emg,
        load=load,
        save=save,
        out=out,
        figure=figure,
        report=report,
        overwrite=overwrite,
        random_state=seed,
        n_jobs=n_jobs,
        verbose=sys.stderr.isatty(),
    )
    if not to_score:
        if n_epochs is not None:
            raise ValueError("--n-epochs needs --to-score.")
        hint = "" if out else "--out writes each epoch's stage and confidence."
        _run(SLEEP, file, options, scheduler, hint)
        return
    unused = ["load"] if load else [output.name for output in options.outputs()]
    if unused:
        raise ValueError(f"--{unused[0]} needs a run without --to-score.")
    if _is_cohort(file, scheduler):
        raise ValueError("--to-score is for one recording at a time, on this machine.")
    sheet = make_sheet(file[0], to_score, n_epochs, options)
    _printing.show(summarise_sheet(file[0], sheet, to_score))


def pges(
    file: Recordings,
    seizure_end: Annotated[
        list[str] | None,
        Option(
            help="Seconds from the first sample, or a clock time; repeat it.",
            metavar="TIME",
        ),
    ] = None,
    seizures: Annotated[
        Path | None,
        file_option("Each seizure from onset to end; or a cohort's folder."),
    ] = None,
    label: SeizureLabel = None,
    marked: Annotated[
        list[Path] | None,
        file_option(
            "Suppression to train on, in a table like that of --out; repeat it."
        ),
    ] = None,
    channel: Annotated[
        list[str] | None,
        name_option(
            "Where to look; repeat it. By default, a bipolar montage of all EEG."
        ),
    ] = None,
    length: Annotated[
        float, Option(min=10, max=3600, help="Seconds to look at after each seizure.")
    ] = 300,
    load: Load = None,
    save: Save = None,
    out: Annotated[Path | None, out_option("the durations")] = None,
    figure: Annotated[
        Path | None, file_option("Draw the traces (.png, .pdf, .svg).")
    ] = None,
    n_jobs: Jobs = 1,
    scheduler: Scheduler = None,
    report: Report = None,
    seed: Seed = 0,
    overwrite: Overwrite = False,
) -> None:
    """Measure the generalised EEG suppression after each seizure.

    For one file with no seizure given, it takes those of the pretrained detector.

    With no --marked or --load, the detector is trained on simulation, once. To train it
    on your own recordings, give --marked a table with a line for each seizure: the
    file of its "recording", the seizure's end as "onset", and the "duration" of the
    suppression, 0 for none.

    \b
    skeeg pges night.edf --seizure-end 4310 --figure pges.png
    skeeg pges night.edf --seizures events.tsv --out pges.csv
    skeeg pges night.edf --seizure-end 23:14:05 --marked marks.csv --save model.json
    """  # noqa: D301
    from skeeg.workflows import POSTICTAL, SuppressionOptions

    options = SuppressionOptions(
        seizure_end=seizure_end or None,
        seizures=seizures,
        labels=label,
        marked=marked or None,
        channels=channel or None,
        length=length,
        load=load,
        save=save,
        out=out,
        figure=figure,
        overwrite=overwrite,
        report=report,
        random_state=seed,
        n_jobs=n_jobs,
        verbose=sys.stderr.isatty(),
    )
    _run(POSTICTAL, file, options, scheduler)


def _is_cohort(
    paths: list[Path], scheduler: str | None, *, is_one_patient: bool = False
) -> bool:
    from skeeg.workflows import is_folder

    has_folder = any(is_folder(path.expanduser()) for path in paths)
    return (
        (len(paths) > 1 and not is_one_patient) or has_folder or scheduler is not None
    )


def _run(
    task: "Task[Any]",
    paths: list[Path],
    options: "Options",
    scheduler: str | None,
    hint: str = "",
) -> None:
    """Run and print a cohort; or one recording, and then ``hint``."""
    from skeeg.cli import _printing
    from skeeg.workflows import run_cohort, run_file

    if _is_cohort(paths, scheduler):
        _printing.cohort(run_cohort(task, paths, options, scheduler))
    else:
        _printing.show(run_file(task, paths[0], options).summary(), hint)


def _parse_mapping(text: str | None) -> str | dict[str, str | None] | None:
    if text is None or "=" not in text:
        return text
    pairs = [[part.strip() for part in pair.split("=")] for pair in text.split(",")]
    if any(len(pair) != 2 for pair in pairs) or len(dict(pairs)) < len(pairs):
        raise ValueError(
            f"--mapping must give each label one stage, as in 0=W,1=N1; got {text}."
        )
    return {label: stage or None for label, stage in pairs}
