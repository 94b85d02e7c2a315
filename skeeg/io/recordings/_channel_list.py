"""A recording's channels: their names, types and units, and picking among them."""

import math
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from skeeg._core import guess_types, match_channels, warn
from skeeg.io.recordings._edf_header import Header, Signal
from skeeg.io.tables._decode_text import fold

# The patterns for micro include µ in Shift JIS, DOS and UTF-8, misread as Latin-1.
_VOLTS = {
    "": 1.0,
    "m|milli": 1e-3,
    "u|\u03bc|mc|mi[ck]ro|\x83ê|æ|â\u03bc|î¼": 1e-6,
    "n|nano": 1e-9,
}
_IMPEDANCE = re.compile(r"\bimp(?:e\w*)?\b")
_TYPE_PREFIX = re.compile(r"^(?:eeg|eog|emg|ecg|ekg|pol) (?=.)")


class Channel(NamedTuple):
    """A signal with its unique name, its MNE type and the factor to its MNE unit."""

    signal: Signal
    name: str
    kind: str
    scale: float


def describe_channels(
    header: Header, stated: Mapping[str, str] | None = None
) -> list[Channel]:
    """Name and type a file's signals. Placeholders, labelled ``-``, are left out."""
    signals = [s for s in header.signals if fold(s.label) and s.n_samples]
    labels = [signal.label for signal in signals]
    scales = [volts_per(signal.unit) for signal in signals]
    kinds = guess_types(
        labels, list(map((stated or {}).get, labels)), list(map(bool, scales))
    )
    channels = []
    for signal, name, kind, volts in zip(
        signals, _make_unique(labels), kinds, scales, strict=True
    ):
        if header.sample_bytes == 3 and signal.label == "Status":
            kind = "stim"
        elif volts is None and _is_blank(signal.unit) and kind != "misc":
            volts = 1e-6
        elif volts is None:
            kind = "misc"
        channels.append(Channel(signal, name, kind, volts or 1.0))
    return channels


def is_impedance(name: str, unit: str = "") -> bool:
    """Whether a channel holds an electrode's impedance."""
    return bool(_IMPEDANCE.search(fold(name)) or re.search("ohm|ω", fold(unit)))


def check_calibration(
    header: Header, channels: list[Channel], is_requested: bool
) -> list[Channel]:
    """Return the channels that are calibrated, and warn about doubtful units."""
    unscaled = [c.name for c in channels if math.isnan(c.signal.gain)]
    problem = f"{header.path} gives no physical or digital range for {unscaled}"
    if unscaled and (is_requested or len(unscaled) == len(channels)):
        raise ValueError(f"{problem}, so their values are unknown.")
    if unscaled:
        warn(f"{problem}. They are left out.")
    channels = [channel for channel in channels if channel.name not in unscaled]
    if blank := [c.name for c in channels if c.scale != 1 and _is_blank(c.signal.unit)]:
        warn(f"{header.path} gives no unit for {blank}. They are taken to be in µV.")
    if non_voltage := {
        c.name: c.signal.unit
        for c in channels
        if c.kind == "misc"
        and volts_per(c.signal.unit) is None
        and not is_impedance(c.name, c.signal.unit)
        and re.match(r"eeg\b|(fp|[fctpo])[1-9z]\b", fold(c.name))
    }:
        warn(
            f"{header.path} has EEG in units that are no voltage, {non_voltage}. They "
            "are left unscaled, with the type 'misc'."
        )
    return channels


def check_names(channels: Any) -> list[str] | None:
    """Return the ``channels`` argument as a list of names."""
    if channels is None:
        return None
    is_iterable = hasattr(channels, "__iter__") and not isinstance(channels, str)
    names = list(channels) if is_iterable else [channels]
    if not names or not all(isinstance(name, str) for name in names):
        raise ValueError(
            f"channels must be a name or a list of names, or None; got {channels!r}."
        )
    return [str(name) for name in names]


def pick(
    wanted: Sequence[str], names: Sequence[str], excluded: Sequence[bool]
) -> list[int]:
    """Return the index of each wanted channel. Excluded ones need their exact name."""
    offered = [
        name for i, name in enumerate(names) if not excluded[i] or name in wanted
    ]
    resolved = [_resolve_name(name, offered) for name in wanted]
    picks = [names.index(offered[i]) for i in match_channels(resolved, offered)]
    if twice := [names[i] for i, count in Counter(picks).items() if count > 1]:
        raise ValueError(f"channels names {twice} more than once. Give each one once.")
    return picks


def _resolve_name(name: str, names: Sequence[str]) -> str:
    """Match a name despite case, spaces or a type prefix, even if it is not a lead."""
    if name in names:
        return name
    key = fold(name)
    found = [
        other for other in names if fold(other) == key and _same_signs(other, name)
    ]
    found = found or [
        other
        for other in names
        if _TYPE_PREFIX.sub("", fold(other)) == _TYPE_PREFIX.sub("", key)
        and _same_signs(other, name)
        and not (_TYPE_PREFIX.match(key) and _TYPE_PREFIX.match(fold(other)))
    ]
    if not found:  # a repeated label, under the numbers that make it unique
        found = [
            other
            for other in names
            if fold(other.rpartition("-")[0]) == key and f"{other[:-1]}0" in names
        ]
        found = found if len(found) > 1 else []
    if len(found) > 1:
        raise ValueError(
            f"Channel {name!r} is ambiguous: it matches {found}. Name one."
        )
    return found[0] if found else name


def _same_signs(a: str, b: str) -> bool:
    """Whether two names have the same signs: A'1 is not A1, and X+ is not X-."""
    return all(a.count(sign) == b.count(sign) for sign in "'+$")


def _make_unique(labels: list[str]) -> list[str]:
    """Give repeated labels the numbers that MNE would: ``T8-P8-0``, ``T8-P8-1``."""
    counts, taken, names = Counter(labels), set(labels), []
    for label in labels:
        name, number = label, 0
        while counts[label] > 1 and name in taken:
            name, number = f"{label}-{number}", number + 1
        taken.add(name)
        names.append(name)
    return names


def volts_per(unit: str) -> float | None:
    """Return the volts in a unit, or None if it is no voltage."""
    text = unit.casefold().replace(" ", "")
    for prefix, volts in _VOLTS.items():
        if re.fullmatch(rf"[\[(]?(?:{prefix})v(?:o|ol|olts?)?[\])]?", text):
            return volts
    return None


def _is_blank(unit: str) -> bool:
    return unit.lower() in ("", "-", "?", "?v", "n/a", "none", "unknown")
