"""Reading a recording as an mne Raw."""

import warnings
from collections.abc import Sequence
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING

from skeeg._core import PathLike, as_path, import_extra
from skeeg.io._faults import fault, find_file
from skeeg.io.recordings._channel_list import (
    Channel,
    check_calibration,
    check_names,
    describe_channels,
    is_impedance,
    pick,
    volts_per,
)
from skeeg.io.recordings._edf_header import Header, is_edf, read_header
from skeeg.io.recordings._pauses import with_pauses
from skeeg.io.recordings._start_and_end import remember_extent
from skeeg.io.recordings._stated_types import remember_sensors, set_types, stated_types

if TYPE_CHECKING:
    from mne.io import BaseRaw

FOLDER_FORMATS = (".mff", ".ds", ".mefd")
# Limits on the total length of gaps, in samples per channel: for a Raw that a user may
# load whole, and for one that skeeg reads in chunks.
_MAX_GAP_LOADED, _MAX_GAP_SKIPPED = 10**8, 2 * 10**9


def read_recording(
    path: PathLike, channels: str | Sequence[str] | None = None
) -> "BaseRaw":
    """Open a recording, without loading its samples.

    EDF, EDF+ and BDF are read by skeeg, and other formats by ``mne.io.read_raw``. Gaps
    in EDF+D, BrainVision, Persyst and EEGLAB data keep their length: they hold zeros,
    under a ``BAD_ACQ_SKIP`` annotation. Needs the ``io`` extra.

    Parameters
    ----------
    path : str or path-like
        The recording.
    channels : str or list of str, optional
        The channels to read, in this order. ``"Fp1"`` finds ``EEG FP1-Ref`` and
        ``"T7"`` finds ``T3``; channels keep the file's names. By default all are read,
        except placeholders and impedances.

    Returns
    -------
    mne.io.Raw
        Of shape (n_channels, n_times), in volts, at the rate of the fastest channel
        that is read. Channels that hold no voltage have the type ``misc`` and the
        file's unit.

    Warns
    -----
    UserWarning
        If the file is truncated; a unit is blank, and is taken to be µV; or a note is
        damaged, lies outside the signal, or has an encoding that is a guess.

    Examples
    --------
    >>> from skeeg.io import read_recording
    >>> path = data_folder / "formats" / "edf" / "MB0400FU.EDF"
    >>> raw = read_recording(path, channels=["Fp1", "T7"])
    >>> raw.ch_names, raw.info["sfreq"], raw.get_data().shape
    (['EEG Fp1-Ref', 'EEG T3-Ref'], 200.0, (2, 5800))
    """
    return open_raw(path, channels, _MAX_GAP_LOADED, project=False)


def open_raw(
    path: PathLike,
    channels: str | Sequence[str] | None = None,
    max_gap: int = _MAX_GAP_SKIPPED,
    *,
    project: bool = True,
) -> "BaseRaw":
    """Do what `read_recording` does, for a caller who reads in chunks.

    With ``project``, pending projectors are applied before channels are dropped.
    """
    wanted = check_names(channels)
    file = as_path(path)
    is_folder = file.suffix.lower() in FOLDER_FORMATS and file.is_dir()
    file = file if is_folder else find_file(file)
    mne = import_extra("mne", "io")
    if is_edf(file):
        raw = _read_edf(file, wanted, max_gap)
    else:
        raw = _read_with_mne(mne, file, wanted, max_gap, project)
    remember_extent(raw)
    return raw


def _read_edf(path: Path, wanted: list[str] | None, max_gap: int) -> "BaseRaw":
    from skeeg.io.recordings._edf_raw import RawEdf

    header = read_header(path)
    channels = describe_channels(header, stated_types(path))
    if wanted is None:
        channels = [c for c in channels if not is_impedance(c.name, c.signal.unit)]
    if not channels:
        raise fault(
            path,
            None,
            "it holds no signals. Read its annotations with read_hypnogram or "
            "read_events.",
        )
    if wanted is not None:
        try:
            channels = _pick(path, wanted, channels)
        except ValueError:
            channels = _pick(path, wanted, _merge_duplicates(header, channels, wanted))
    channels = check_calibration(header, channels, wanted is not None)
    raw = RawEdf(header, channels, max_gap)
    misc_names = [
        c.name for c in channels if c.kind == "misc" and volts_per(c.signal.unit)
    ]
    remember_sensors(raw, misc_names, wanted is not None)
    return raw


def _pick(path: Path, wanted: list[str], channels: list[Channel]) -> list[Channel]:
    excluded = [is_impedance(channel.name, channel.signal.unit) for channel in channels]
    try:
        return [channels[i] for i in pick(wanted, [c.name for c in channels], excluded)]
    except ValueError as error:
        raise fault(path, None, str(error)) from None


def _merge_duplicates(
    header: Header, channels: list[Channel], wanted: list[str]
) -> list[Channel]:
    """Merge identical copies of a channel, such as CHB-MIT's two T8-P8."""
    from skeeg.io.recordings._edf_raw import are_copies

    groups: dict[str, list[Channel]] = {}
    for channel in channels:
        groups.setdefault(channel.signal.label, []).append(channel)
    merged = []
    for label, (first, *others) in groups.items():
        same = all(
            c.name not in wanted and are_copies(header, first.signal, c.signal)
            for c in others
        )
        if same and first.name not in wanted:
            merged.append(first._replace(name=label))
        else:
            merged += [first, *others]
    return merged


def _read_with_mne(
    mne: ModuleType, path: Path, wanted: list[str] | None, max_gap: int, project: bool
) -> "BaseRaw":
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "The data contains 'boundary' events")
            raw = mne.io.read_raw(path, preload=False, verbose="warning")
    except (ImportError, MemoryError):
        raise
    except Exception as error:  # MNE's readers can raise any exception on a bad file.
        reason = (str(error).strip() or type(error).__name__).splitlines()[0][:200]
        raise fault(
            path, None, f"MNE cannot read it ({reason.rstrip('.')}). Export it as EDF."
        ) from error
    misc_names = set_types(raw, path)
    raw = with_pauses(raw, path, max_gap)
    remember_sensors(raw, misc_names, wanted is not None)
    excluded = [is_impedance(name) for name in raw.ch_names]
    if wanted is None:
        picks = [i for i, bad in enumerate(excluded) if not bad or all(excluded)]
    else:
        picks = pick(wanted, raw.ch_names, excluded)
    is_pending = not all(projector["active"] for projector in raw.info["projs"])
    if project and is_pending and len(picks) < len(excluded):
        # Projectors need the dropped channels, and MNE applies them only in memory.
        raw.load_data(verbose="error").apply_proj(verbose="error")
    return raw.pick(picks)
