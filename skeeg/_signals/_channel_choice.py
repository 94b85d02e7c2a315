"""Choosing among the channels of windows and recordings."""

from collections.abc import Sequence
from typing import Any

from skeeg._core import match_channels, warn
from skeeg._signals._checks import Part
from skeeg._signals._containers import SHAPE_HINT
from skeeg._signals._rows import Signals


def pick_named(part: Part, names: Sequence[str]) -> Part:
    """Keep the channels that have these names, in any spelling."""
    try:
        return part.pick(match_channels(names, part.ch_names or ()))
    except ValueError as error:
        if isinstance(part, Signals):
            raise ValueError(
                f"{error} To go by position, pass numpy.asarray of the windows, and "
                "sfreq."
            ) from None
        raise ValueError(f"{part.name}: {error}") from None


def check_count(part: Part, n_channels: int, owner: str) -> None:
    """Refuse unnamed channels if there are more or fewer of them than in fit."""
    if part.n_channels != n_channels:
        raise ValueError(
            f"{part.name} of shape {part.given_shape} has {part.n_channels} "
            f"channel(s), but {owner} was fitted on {n_channels}. {SHAPE_HINT}"
        )


def match_fitted(
    part: Part, names: Sequence[str] | None, n_channels: int, owner: str
) -> Part:
    """Match the channels seen in ``fit``: by name if both have names, else by count."""
    if names and part.ch_names:
        return pick_named(part, names)
    check_count(part, n_channels, owner)
    return part


def with_names(part: Part, names: Sequence[str] | None) -> Part:
    """Name the channels of an array, by a step's parameter ``ch_names``."""
    if names is None or isinstance(names, str):
        raise ValueError(
            "An array does not name its channels. Pass ch_names=['Fp1', 'F7', ...]."
        )
    if len(names) != part.n_channels:
        raise ValueError(
            f"{part.name} of shape {part.given_shape} has {part.n_channels} "
            f"channel(s), but there are {len(names)} channel names. {SHAPE_HINT}"
        )
    return part.with_facts(ch_names=tuple(map(str, names)))


def shared_eeg(parts: Sequence[Any], what: str) -> list[int]:
    """Return the first part's good EEG channels that every other part has too.

    A channel that some mark as bad, and others do not, is kept.
    """
    first = parts[0]
    named = [part for part in parts if part.ch_names]
    if not first.ch_names:
        return list(range(first.n_channels))
    warn_of_spare_inputs(first)
    # For each part, map the first part's channel indices to its indices.
    index_maps = [
        {
            i: _channel_index(name, part.ch_names)
            for i, name in enumerate(first.ch_names)
        }
        if part.ch_names != first.ch_names
        else dict(enumerate(range(first.n_channels)))
        for part in named
    ]
    eeg_sets = [set(part.facts.brain(part.n_channels)) for part in named]
    good_sets = [set(part.facts.good_brain(part.n_channels)) for part in named]
    shared = [
        i
        for i in range(first.n_channels)
        if all(
            indices[i] in eeg for indices, eeg in zip(index_maps, eeg_sets, strict=True)
        )
    ]
    picks = [
        i
        for i in shared
        if any(
            indices[i] in good
            for indices, good in zip(index_maps, good_sets, strict=True)
        )
    ]
    if not picks:
        where = " in every recording" if len(parts) > 1 else ""
        raise ValueError(
            f"None of the channels {list(first.ch_names)} looks like good EEG{where}. "
            "Name those to use, as in channels=['C3']."
        )
    left_out = {
        part.ch_names[i]: None
        for part, indices, good in zip(named, index_maps, good_sets, strict=True)
        for i in sorted(good - {indices[k] for k in shared})
    }
    if left_out:
        warn(
            f"{what} leaves out {list(left_out)}, which not every recording has as "
            "EEG. To choose, pass channels."
        )
    return picks


def warn_of_spare_inputs(part: Any) -> None:
    """Name the inputs that are left out for having no place on the scalp."""
    if spare := [part.ch_names[i] for i in sorted(part.facts.spare_inputs())]:
        warn(
            f"{spare} of {part.name} are left out, as they have no known place beside "
            "its scalp electrodes. To use one, name it, as ChannelPicker does."
        )


def _channel_index(name: str, names: Sequence[str]) -> int | None:
    try:
        return match_channels([name], names)[0]
    except ValueError:
        return None
