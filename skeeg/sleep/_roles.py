"""Which channels of a sleep recording are its EEG, EOG and chin EMG."""

from typing import Any

import numpy as np

from skeeg._core import find_channels, guess_types, warn
from skeeg._signals import Part, Recording, Signals, with_file_channels
from skeeg.preprocessing import find_derivations, pick_or_derive, source_channels
from skeeg.sleep._derivations import MAX_CHANNELS, best_first, choose_derivations

# For each role, the indices of stored channels and the names of those to derive.
Roles = dict[str, list[Any]]


def choose_roles(
    part: Signals | Recording, eeg: Any, eog: Any, emg: Any, *, may_find: bool = True
) -> Roles:
    """Return the channels given for each role; or, if none is given, those found."""
    given, names = dict(zip(MAX_CHANNELS, (eeg, eog, emg), strict=True)), part.ch_names
    roles: Roles = {role: [] for role in MAX_CHANNELS}
    for role, wanted in given.items():
        if wanted is not None:
            roles[role] = _resolve(role, wanted, part)
        if len(roles[role]) > MAX_CHANNELS[role]:
            raise ValueError(
                f"{role} takes up to {MAX_CHANNELS[role]} channel(s); got {wanted!r}."
            )
    others = roles["eog"] + roles["emg"]
    if may_find and names and not any(roles.values()):
        roles = _find_roles(part)
    elif not roles["eeg"]:
        roles["eeg"] = [i for i in part.facts.brain(part.n_channels) if i not in others]
    if (
        not 1
        <= len(roles["eeg"])
        <= (1 if eeg is None and not names else MAX_CHANNELS["eeg"])
    ):
        raise ValueError(
            f"Which of the channels {list(names or range(part.n_channels))} are the "
            "EEG? Give up to three, as in eeg=0; central ones serve best."
        )
    if len({*roles["eeg"], *others}) < len(roles["eeg"] + others):
        raise ValueError(
            f"eeg={eeg!r}, eog={eog!r} and emg={emg!r} share a channel. Give each "
            "its own."
        )
    return roles


def pick_roles(part: Part, roles: Roles) -> tuple[Part, dict[str, list[int]]]:
    """Return just the roles' channels, in order, and their new indices by role."""
    order = [channel for channels in roles.values() for channel in channels]
    indices, names = iter(range(len(order))), part.ch_names or ()
    renumbered = {role: [next(indices) for _ in chs] for role, chs in roles.items()}
    if not names:
        return part.pick(order), renumbered
    wanted = [names[i] if isinstance(i, int) else i for i in order]
    # Reopen a file with just these channels, as faster ones would set its rate.
    picked = with_file_channels(part, tuple(source_channels(wanted, names)))
    if picked is part and all(isinstance(i, int) for i in order):
        return part.pick(order), renumbered
    return pick_or_derive(picked, wanted), renumbered


def is_envelope(emg: Signals) -> bool:
    """Whether a channel of epochs holds the EMG's envelope, and not its raw signal."""
    x = emg.rows(slice(None, None, max(1, emg.shape[0] // 16)))[:, 0]
    # Muscle, even under drift, changes faster than a wave of 1 Hz.
    is_slow = np.diff(x).std(axis=1) < x.std(axis=1) * 2 * np.pi / emg.rate
    return bool(is_slow.mean() > 0.5)


def _resolve(role: str, wanted: Any, part: Signals | Recording) -> list[Any]:
    items = list(wanted) if np.ndim(wanted) == 1 else [wanted]
    derived = find_derivations(items, part.ch_names or ())
    if not derived:
        return find_channels(role, wanted, part.ch_names, part.n_channels)
    return [
        item
        if item in derived
        else find_channels(role, item, part.ch_names, part.n_channels)[0]
        for item in items
    ]


def _find_roles(part: Signals | Recording) -> Roles:
    """Find the roles by type and name, among the channels that are not marked bad."""
    facts, names = part.facts, part.ch_names or ()
    bads: Any = [False] * len(names) if facts.bads is None else facts.bads.all(axis=0)
    brain, found = facts.brain(len(names)), {role: list[str]() for role in MAX_CHANNELS}
    kinds = guess_types(names, facts.ch_types)
    for i, (name, kind) in enumerate(zip(names, kinds, strict=True)):
        if (i in brain or kind in ("eog", "emg")) and not bads[i]:
            found["eeg" if i in brain else kind].append(name)
    found["eeg"] = found["eeg"] or [names[i] for i in brain]  # use bad ones if all are
    roles = choose_derivations(found, part.name)
    roles["eeg"] = best_first(roles["eeg"])
    for role in ("eog", "emg"):
        if len(roles[role]) > MAX_CHANNELS[role]:
            warn(
                f"{roles[role]} are left out, as {role} takes up to "
                f"{MAX_CHANNELS[role]}. Name the channels to use."
            )
            roles[role] = []
    return {
        role: [names.index(name) if name in names else name for name in chosen]
        for role, chosen in roles.items()
    }
