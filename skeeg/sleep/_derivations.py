"""Which EEG, EOG and chin EMG to stage on, from the names of what is stored."""

import re
from collections.abc import Sequence

import numpy as np

from skeeg._core import (
    COMMON_REFERENCE,
    Message,
    Placement,
    find_electrode,
    parse_lead,
    place_channels,
    warn,
)
from skeeg.preprocessing import find_derivations

MAX_CHANNELS = {"eeg": 3, "eog": 2, "emg": 1}
_CHIN = re.compile(r"chin|ment|kinn|^emg$|^emg ?\d ?[-:] ?emg ?\d$", re.IGNORECASE)
_LIMB = re.compile(r"leg|tib|arm|jambe|bein|\b[lr]at\b|[lr]$|left|right", re.IGNORECASE)
_EYES = {
    "left": re.compile(r"\b(?:e1|loc|l|left|li|links|g|gauche|l ?eog|eog ?[l1g])\b"),
    "right": re.compile(
        r"\b(?:e2|roc|r|right|re|rechts|d|droite?|r ?eog|eog ?[r2d])\b"
    ),
}
# The references of each side's central electrode, best first. Caps have TP9 and TP10 on
# the mastoids. Those after the first three are the nearest that a routine EEG may have.
_REFERENCES = {
    "C3": "M2 TP10 M1 P10 FT10 T8 T7".split(),
    "C4": "M1 TP9 M2 P9 FT9 T7 T8".split(),
}
_N_MASTOIDS = 3


def choose_derivations(
    found: dict[str, list[str]], name: object
) -> dict[str, list[str]]:
    """Choose among the stored channels of each role, and what they can be made into.

    A role may still have none, or more than `MAX_CHANNELS`.
    """
    eeg = _choose_eeg(found["eeg"], name)
    eyes = _choose_eyes(found["eog"], found["eeg"])
    return {"eeg": eeg, "eog": eyes, "emg": _choose_chin(found["emg"])}


def best_first(eeg: Sequence[str]) -> list[str]:
    """Put the channel that is nearest to C3 or C4 first, whatever the stored order."""
    places = dict(zip(eeg, place_channels(tuple(eeg)), strict=True))

    def rank(name: str) -> tuple[float, bool, float]:
        if not (place := places[name]):
            return np.inf, False, 0
        # Fpz-Cz holds the vertex, though it is named after the forehead.
        ends = filter(None, (place.electrode, place.reference_electrode))
        distance = min(_from_centre(end.position) for end in ends)
        return round(distance, 6), not _is_mastoid(place), place.electrode.position[0]

    return sorted(eeg, key=rank)


def _from_centre(position: Sequence[float]) -> float:
    right, front, up = position
    return float(np.linalg.norm(np.subtract((abs(right), front, up), _position("C4"))))


def _position(name: str) -> tuple[float, ...]:
    electrode = find_electrode(name)
    return electrode.position if electrode else ()


def _is_mastoid(place: Placement) -> bool:
    mastoids = {name for names in _REFERENCES.values() for name in names[:_N_MASTOIDS]}
    return place.reference in mastoids or place.is_against_linked_ears


def _choose_eeg(stored: list[str], name: object) -> list[str]:
    places = dict(zip(stored, place_channels(tuple(stored)), strict=True))
    scalp = {n: p for n, p in places.items() if p and p.electrode.region != "ear"}
    is_few = len(stored) <= MAX_CHANNELS["eeg"]
    if not scalp:
        return stored if is_few else [n for n in stored if "eeg" in n.lower()] or stored
    if len(stored) == 1:
        return stored
    central = [_central_lead(side, places, scalp) for side in _REFERENCES]
    chosen = dict(lead for lead in central if lead)
    if len(scalp) == 1 and not (is_few or any(chosen.values())):
        return stored  # as on a sensor net, whose only named electrode is its reference
    if is_few and (not chosen or set(chosen) <= set(stored)):
        # A few channels were chosen by whoever exported them.
        kept = [n for n, p in places.items() if n in scalp or p is None]
        is_unstated = all(p.reference == COMMON_REFERENCE for p in scalp.values())
        chosen = dict.fromkeys(
            kept, is_unstated or any(map(_is_mastoid, scalp.values()))
        )
    elif any(chosen.values()):
        chosen = {lead: True for lead, is_suitable in chosen.items() if is_suitable}
    elif not chosen:
        chosen = {lead: _is_mastoid(scalp[lead]) for lead in best_first([*scalp])[:2]}
    leads = sorted(
        chosen, key=lambda n: stored.index(n) if n in stored else len(stored)
    )
    if not any(chosen.values()):
        warn(
            Message(
                "No derivation against a mastoid or an ear, such as C3-A2, can be had "
                "from {name}. It is staged on {leads}, so its stages are less "
                "reliable. If those are against an ear already, name them with `eeg`.",
                name=name,
                leads=leads,
            )
        )
    return leads


def _central_lead(
    centre: str, places: dict[str, Placement | None], scalp: dict[str, Placement]
) -> tuple[str, bool] | None:
    """Return a central electrode's best lead, and whether it is against a mastoid."""
    stored = {p.reference: n for n, p in scalp.items() if p.electrode.name == centre}
    linked = [name for name in stored.values() if scalp[name].is_against_linked_ears]
    placed = [name for name, place in places.items() if place]
    # Spell the ears as the file does.
    is_a = any(re.search(r"A[12]\b", name.upper()) for name in places)
    for rank, reference in enumerate(_REFERENCES[centre]):
        spelt = reference.replace("M", "A") if is_a else reference
        if rank == _N_MASTOIDS and linked:
            return linked[0], True
        if reference in stored or find_derivations([f"{centre}-{spelt}"], placed):
            return stored.get(reference, f"{centre}-{spelt}"), rank < _N_MASTOIDS
    return (next(iter(stored.values())), False) if stored else None


def _choose_eyes(stored: list[str], eeg: list[str]) -> list[str]:
    """Return the left eye and then the right, each against a mastoid if possible."""
    sides: dict[str, list[str]] = {side: [] for side in _EYES}
    for name in stored:
        words = " ".join(re.findall(r"[a-z0-9]+", re.split("[-:]", name.lower())[0]))
        whole = " ".join(re.findall(r"[a-z0-9]+", name.lower()))
        # The part before a hyphen names the electrode, unless it is only "EOG".
        for text in (words, whole):
            if len(found := [s for s in _EYES if _EYES[s].search(text)]) == 1:
                sides[found[0]].append(name)
                break
    if not all(sides.values()):
        return stored
    eyes = [
        next((name for name in names if not _is_unipolar(name)), names[0])
        for names in sides.values()
    ]
    if all(map(_is_unipolar, eyes)):
        electrodes = [(parse_lead(name) or ("", ""))[0] for name in eyes]
        for mastoids in (("M2", "M1"), ("M2", "M2"), ("M1", "M1")):
            leads = list(map("-".join, zip(electrodes, mastoids, strict=True)))
            if len(find_derivations(leads, [*eyes, *eeg])) == len(leads):
                return leads
    return eyes


def _choose_chin(stored: list[str]) -> list[str]:
    chin = [name for name in stored if _CHIN.search(name)]
    if len(stored) == 1 and not _LIMB.search(stored[0]):
        return stored
    if bipolar := [name for name in chin if not _is_unipolar(name)]:
        return bipolar[:1]
    # Electrodes that are each stored against the common reference make one lead.
    pair = "-".join((parse_lead(name) or ("", ""))[0].capitalize() for name in chin[:2])
    return list(find_derivations([pair], chin)) if len(chin) > 1 else chin


def _is_unipolar(name: str) -> bool:
    """Whether a name is of one electrode, with no reference but the common one."""
    lead = parse_lead(name)
    return lead is not None and lead[1] == COMMON_REFERENCE
