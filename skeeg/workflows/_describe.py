"""What a recording holds."""

from collections import Counter

from sklearn.utils import Bunch

from skeeg._core import PathLike, as_path
from skeeg.io import duration_of, is_withheld, open_raw, start_of, write_table
from skeeg.plot import plot_traces
from skeeg.workflows._channel_choice import tabulate_channels
from skeeg.workflows._outputs import FIGURE, TABLE, check_outputs, drawing, list_outputs


def describe_recording(
    file: PathLike,
    *,
    out: PathLike | None = None,
    figure: PathLike | None = None,
    overwrite: bool = False,
) -> Bunch:
    """List a recording's length, channels and annotations, as ``skeeg info`` does.

    Parameters
    ----------
    file : path-like
        The recording.
    out, figure : path-like, optional
        Where to write the channels (.csv, .tsv), and to draw the first 20 s (.png,
        .pdf, .svg).
    overwrite : bool, default=False
        Replace files that exist, but never an input.

    Returns
    -------
    sklearn.utils.Bunch
        ``channels``, a table of ``channel``, ``type``, ``sfreq`` in hertz and ``unit``;
        ``duration`` in seconds; ``start``, None if it is unknown; ``gaps``, the seconds
        of each; and ``annotations``, the count of each label, commonest first.

    Examples
    --------
    >>> from skeeg.workflows import describe_recording
    >>> found = describe_recording(data_folder / "formats" / "edf" / "MB0400FU.EDF")
    >>> found.duration, found.channels["sfreq"].max().item()
    (29.0, 200.0)
    """
    outputs = list_outputs(out=(out, TABLE), figure=(figure, FIGURE))
    check_outputs(outputs, [as_path(file)], overwrite)
    raw = open_raw(file)
    channels = tabulate_channels(file, raw)
    start = start_of(raw)
    notes = raw.annotations
    if out:
        write_table(channels, out)
    if figure:
        with drawing(
            as_path(figure), as_path(file).name, 2.5 + 0.3 * len(channels)
        ) as ax:
            plot_traces(raw, duration=20, ax=ax)
    return Bunch(
        channels=channels,
        duration=duration_of(raw),
        start=None if start is None or is_withheld(start) else start,
        gaps=notes.duration[notes.description == "BAD_ACQ_SKIP"],
        annotations=dict(Counter(map(str, notes.description)).most_common()),
    )
