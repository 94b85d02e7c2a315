"""The Sleep-EDF Database Expanded."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from sklearn.utils import Bunch

from skeeg._core import UNSCORED, PathLike, check_real, warn
from skeeg._signals import is_marked, open_recording
from skeeg.datasets._folders import choose, find_files
from skeeg.datasets._sampling import Windows, read_selected
from skeeg.io import align_hypnogram, check_names, read_hypnogram, read_recording

_NIGHT = r"(?:SC4|ST7)\d{3}[A-Z][A-Z0-9]"  # study, subject, night, recorder, scorer
_CHANNELS = ["EEG Fpz-Cz", "EEG Pz-Oz", "EOG horizontal", "EMG submental"]
_EPOCH = 30


def load_sleep_edf(
    path: PathLike,
    *,
    subjects: str | Sequence[str] | None = None,
    channels: str | Sequence[str] | None = None,
    wake_margin: float | None = 1800.0,
) -> Bunch:
    """Load scored 30 s epochs of the Sleep-EDF Database Expanded.

    The EMG of the cassette study (``SC``) is an envelope at 1 Hz, here interpolated to
    100 Hz. It holds the muscle's tone as its level, and nothing above 0.5 Hz. That of
    the telemetry study (``ST``) is the signal itself. Needs the ``io`` extra.

    Parameters
    ----------
    path : str or path-like
        A folder with pairs of files as PhysioNet names them, such as
        ``SC4001E0-PSG.edf`` and ``SC4001EC-Hypnogram.edf``, up to five folders down.
    subjects : str or list of str, optional
        The first five characters of the files to read, such as "SC400". By default all
        that are there. A night takes about 100 MB.
    channels : str or list of str, optional
        By default "EEG Fpz-Cz", "EEG Pz-Oz", "EOG horizontal" and "EMG submental".
    wake_margin : float or None, default=1800
        The seconds to keep before the first epoch of sleep and after the last. None
        keeps the whole recording, which in the cassette study is most of a day.

    Returns
    -------
    sklearn.utils.Bunch
        ``data`` (n_epochs, n_channels, 3000), in microvolts, each night in order;
        ``target`` (n_epochs,), "W", "N1", "N2", "N3" (stages 3 and 4), "R" or "?"
        (movement or unscored); ``groups``, each epoch's subject, such as "SC400";
        ``recordings``, its night, as the name of the PSG file; ``onsets``, in seconds
        from that file's start; ``sfreq``, 100 Hz; and ``ch_names``.

    Warns
    -----
    UserWarning
        For each night that is left out, because it is damaged, or has no hypnogram or
        no sleep; and if the EMG of both studies is loaded.

    References
    ----------
    B. Kemp et al., IEEE Transactions on Biomedical Engineering 47, 1185 (2000).

    Examples
    --------
    A folder with the first five minutes of a recording:

    >>> import shutil, tempfile
    >>> from skeeg.datasets import load_sleep_edf
    >>> files = data_folder / "formats"
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = shutil.copy(files / "edf/short_psg.edf", f"{folder}/SC4001E0-PSG.edf")
    ...     _ = shutil.copy(files / "hypnograms/SC4001EC-Hypnogram.edf", folder)
    ...     sleep = load_sleep_edf(folder, wake_margin=None)
    >>> sleep.data.shape, str(sleep.target[0]), str(sleep.groups[0])
    ((10, 4, 3000), 'W', 'SC400')
    """
    names = check_names(channels) or _CHANNELS
    margin = None if wake_margin is None else check_real("wake_margin", wake_margin, 0)
    files = find_files(path, rf"{_NIGHT}-PSG\.edf")
    if not files:
        raise FileNotFoundError(
            f"{path} holds no recording of Sleep-EDF. Give a folder with files named "
            "as on PhysioNet, such as SC4001E0-PSG.edf."
        )
    scorings = find_files(path, rf"{_NIGHT}-Hypnogram\.edf")
    chosen = choose("subjects", subjects, {name[:5].upper() for name in files})
    parts, problems = [], []
    for name, file in files.items():
        if name[:5].upper() in chosen:
            hypnograms = [
                scorings[other] for other in scorings if other[:7] == name[:7]
            ]
            try:
                parts.append(_find_epochs(file, hypnograms, names, margin))
            except ValueError as error:
                problems.append(f"{file.name} is left out: {error}")
    if not parts:
        raise ValueError(f"No night in {path} can be used. {problems[0]}")
    for problem in problems:
        warn(problem)
    found = parts[0].source.ch_names or ()
    if _CHANNELS[3] in found and len({part.group[:2] for part in parts}) > 1:
        warn(
            "The EMG is an envelope in the SC nights and a signal in the ST nights, so "
            "its features will not compare. Load one study, or other channels."
        )
    return read_selected(parts, _EPOCH, found)


def _find_epochs(
    file: Path, scorings: list[Path], names: list[str], margin: float | None
) -> Windows:
    if len(scorings) != 1:
        raise ValueError(
            f"it needs one file {file.name[:7]}?-Hypnogram.edf, and there are "
            f"{len(scorings)}."
        )
    raw = read_recording(file, names)
    source = open_recording(raw, file.name)
    if others := [name for name in raw.ch_names if name not in (source.ch_names or ())]:
        raise ValueError(f"{others} hold no voltage. Leave them out of channels.")
    hypnogram = align_hypnogram(read_hypnogram(scorings[0]), raw)
    onsets, stages = hypnogram.index.to_numpy(float), hypnogram.to_numpy("U2")
    starts = np.rint(onsets * source.rate).astype(np.int64)
    n_times = round(_EPOCH * source.rate)
    keep = ~is_marked(source, starts, n_times) & (starts + n_times <= source.n_times)
    if margin is not None:
        asleep = onsets[~np.isin(stages, ["W", UNSCORED])]
        if len(asleep) == 0:
            raise ValueError("it holds no sleep. Pass wake_margin=None to load it.")
        limit = margin + 1e-3  # onsets are rounded
        keep &= (onsets >= asleep[0] - limit) & (onsets <= asleep[-1] + limit)
    return Windows(source, file.name[:5].upper(), starts, stages).keep(keep)
