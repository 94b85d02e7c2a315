"""Which channels of a sleep recording are its EEG, EOG and chin EMG."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from skeeg._core import find_channels, guess_types, parse_lead, warn
from skeeg._signals import Facts, Recording, Signals

MAX_CHANNELS = {"eeg": 3, "eog": 2, "emg": 1}
_CHIN = re.compile(r"chin|ment|kinn|^emg$", re.IGNORECASE)
_LIMB = re.compile(r"leg|tib|arm|jambe|bein|\b[lr]at\b|[lr]$|left|right", re.IGNORECASE)
_EARS = ("A1", "A2", "M1", "M2")


def narrow_roles(found: dict[str, list[str]]) -> dict[str, list[str]]:
    """Of many EEG channels keep C3 and C4, and of the EMG channels the chin.

    A role may still have none, or more than `MAX_CHANNELS`.
    """
    eeg = found["eeg"]
    if len(eeg) > MAX_CHANNELS["eeg"]:
        leads = {name: parse_lead(name) or ("", "") for name in eeg}
        central = [name for name in eeg if leads[name][0] in ("C3", "C4")]
        eeg = [name for name in central if leads[name][1] in _EARS] or central
    return {
        "eeg": eeg,
        "eog": found["eog"],
        "emg": [*filter(_CHIN.search, found["emg"])],
    }


def choose_roles(
    part: Signals | Recording, eeg: Any, eog: Any, emg: Any, *, may_find: bool = True
) -> dict[str, list[int]]:
    """Return the channels given for each role; or, if none is given, those found."""
    given, names = dict(zip(MAX_CHANNELS, (eeg, eog, emg), strict=True)), part.ch_names
    roles: dict[str, list[int]] = {role: [] for role in MAX_CHANNELS}
    for role, wanted in given.items():
        if wanted is not None:
            roles[role] = find_channels(role, wanted, names, part.n_channels)
        if len(roles[role]) > MAX_CHANNELS[role]:
            raise ValueError(
                f"{role} takes up to {MAX_CHANNELS[role]} channel(s); got {wanted!r}."
            )
    others = roles["eog"] + roles["emg"]
    if may_find and names and not any(roles.values()):
        roles = _find_roles(part.facts, names)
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


def is_envelope(emg: Signals) -> bool:
    """Whether a channel of epochs holds the EMG's envelope, and not its raw signal."""
    x = emg.rows(slice(None, None, max(1, emg.shape[0] // 16)))[:, 0]
    # Muscle, even under drift, changes faster than a wave of 1 Hz.
    is_slow = np.diff(x).std(axis=1) < x.std(axis=1) * 2 * np.pi / emg.rate
    return bool(is_slow.mean() > 0.5)


def _find_roles(facts: Facts, names: Sequence[str]) -> dict[str, list[int]]:
    """Find the roles by type and name, among the channels that are not marked bad."""
    bads: Any = [False] * len(names) if facts.bads is None else facts.bads.all(axis=0)
    brain, found = facts.brain(len(names)), {role: list[str]() for role in MAX_CHANNELS}
    kinds = guess_types(names, facts.ch_types)
    for i, (name, kind) in enumerate(zip(names, kinds, strict=True)):
        role = "eeg" if i in brain else kind
        if role in found and not bads[i]:
            found[role].append(name)
    found["eeg"] = found["eeg"] or [names[i] for i in brain]  # use bad ones if all are
    roles = narrow_roles(found)
    if len(found["emg"]) == 1 and not _LIMB.search(found["emg"][0]):
        roles["emg"] = found["emg"]
    for role in ("eog", "emg"):
        if len(roles[role]) > MAX_CHANNELS[role]:
            warn(
                f"{roles[role]} are left out, as {role} takes up to "
                f"{MAX_CHANNELS[role]}. Name the channels to use."
            )
            roles[role] = []
    return {role: [names.index(name) for name in chs] for role, chs in roles.items()}
