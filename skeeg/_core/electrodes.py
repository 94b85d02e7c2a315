"""The electrodes of the 10-20, 10-10 and 10-5 systems: where they lie on a head.

Places follow from the systems' definitions (Jasper, 1958; Oostenveld and Praamstra,
2001), on a sphere whose equator runs through the nasion, the ears and the inion.
"""

import re
from collections import defaultdict
from collections.abc import Sequence
from functools import cache, lru_cache
from itertools import product
from typing import NamedTuple

import numpy as np

from skeeg._core.channel_types import INTRACRANIAL, guess_types
from skeeg._core.channels import SYNONYMS, parse_leads

# The coronal rows from front to back, half a step of 10% apart. A row that has two
# names takes the second over the temporal lobe, from the number 7 on.
_ROWS = (
    "N NFP FP AFP AF AFF F FFC/FFT FC/FT FCC/FTT C/T CCP/TTP CP/TP CPP/TPP P PPO PO "
    "POO O OI I"
).split()
_STEP = np.radians(18)  # 10% of the way from the nasion to the inion
# Electrodes outside the grid, by the grid's nearest.
_NEAR = {
    **dict.fromkeys(["T1", "SP1"], "FT9"),
    **dict.fromkeys(["T2", "SP2"], "FT10"),
    **dict.fromkeys(["CB1", "O9"], "I1"),
    **dict.fromkeys(["CB2", "O10"], "I2"),
    "C3P": "CP3",
    "C4P": "CP4",
}
_EARS = {"M1": -1, "M2": 1}  # A1 and A2 too, which `parse_lead` respells
_EAR_PLACE = np.radians([100, 100])  # from the vertex, and round from the nose
# Neighbours lie within this many times the distance to the nearest electrode, which
# takes in the diagonals of a grid, and at most 30% of the head apart.
_NEIGHBOUR_RATIO, _MAX_NEIGHBOUR_ANGLE = 1.6, 3 * _STEP
_MIN_MONTAGE = 4  # electrodes on the scalp that make a montage known
_MIN_CONTACTS = 4  # of an intracranial strip, grid or shaft
# What amplifiers call their numbered spare inputs.
_SPARE = re.compile(
    "X|DC|AUX|EX[GT]?|BIP?|BP|DIFF?|EL|IN(PUT)?|CH(AN(NEL)?)?|EEG|MISC|POL|PG"
)
_INTRACRANIAL_PREFIX = re.compile("(seeg|ecog|dbs)[ _:]", re.IGNORECASE)
_NUMBERED = re.compile(
    r"(?:(?:EEG|POL|PSG)[ _:]+)?(.*?[A-Z'])[ _-]?(\d+)(?:\s*[-:].*)?"
)


class Electrode(NamedTuple):
    """An electrode with a known place."""

    name: str  # in the 10-10 system's spelling, as Fp1 and T7
    side: str  # "left", "right" or "midline"
    region: str  # a lobe, "central", or "ear" for the earlobes and mastoids
    position: tuple[float, float, float]  # on a unit sphere: right, front and up


class Placement(NamedTuple):
    """What a channel's name says of its place."""

    electrode: Electrode
    reference: str  # as `parse_lead` spells it; "REF" if the name gives none

    @property
    def reference_electrode(self) -> Electrode | None:
        """The reference, if it is an electrode with a known place."""
        return find_electrode(self.reference)

    @property
    def is_against_linked_ears(self) -> bool:
        """Whether the reference is the mean of both ears or mastoids."""
        return bool(re.fullmatch("C?LER?|LM|(?:[AM][12]){2}|A12|AA", self.reference))


def find_electrode(name: str) -> Electrode | None:
    """Look up an electrode by a name in capitals, as `parse_lead` gives it."""
    return _all_electrodes().get(name)


@lru_cache(maxsize=256)
def place_channels(
    names: tuple[str, ...], types: tuple[str, ...] | None = None
) -> tuple[Placement | None, ...]:
    """Return each channel's place, or None unless it is EEG from a known one."""
    contacts = _find_contacts(names, types)
    leads = parse_leads(names, SYNONYMS)
    places: list[Placement | None] = []
    for i, (lead, kind) in enumerate(
        zip(leads, guess_types(names, types), strict=True)
    ):
        if lead and kind == "eeg" and i not in contacts:
            electrode = find_electrode(lead[0])
            places.append(electrode and Placement(electrode, lead[1]))
        else:
            places.append(None)
    return tuple(places)


@lru_cache(maxsize=256)
def spare_inputs(
    names: tuple[str, ...], types: tuple[str, ...] | None = None
) -> frozenset[int]:
    """Return the channels that pass for EEG, but have no place beside a scalp montage.

    Intracranial contacts have no place either. Beside those, any input with a number
    may be one more.
    """
    places = place_channels(names, types)
    electrodes = {p.electrode for p in places if p and p.electrode.region != "ear"}
    if len(electrodes) < _MIN_MONTAGE:
        return frozenset()
    kinds, contacts = guess_types(names, types), _find_contacts(names, types)
    unplaced = {i for i, kind in enumerate(kinds) if kind == "eeg" and not places[i]}
    numbered = {i for i in unplaced if contacts and re.search(r"\d", names[i])}
    return frozenset(unplaced - contacts - numbered)


def find_neighbours(electrodes: Sequence[Electrode]) -> np.ndarray:
    """Mark the pairs of these electrodes that lie next to each other."""
    positions = np.reshape([electrode.position for electrode in electrodes], (-1, 3))
    angles = np.arccos((positions @ positions.T).clip(-1, 1))
    angles[angles < 1e-6] = np.inf
    nearest = angles.min(axis=1, initial=np.inf)
    reach = _NEIGHBOUR_RATIO * np.maximum.outer(nearest, nearest)
    return angles <= np.minimum(reach, _MAX_NEIGHBOUR_ANGLE)


def _find_contacts(names: Sequence[str], types: Sequence[str] | None) -> set[int]:
    """Return the intracranial channels: by their type, prefix, or numbered series.

    Contacts are lettered and numbered as the scalp's electrodes are. A series is of
    contacts if it has a name that the scalp lacks, as A1 to A8 or LH1 to LH4 do.
    """
    contacts = {
        i
        for i, name in enumerate(names)
        if (types and types[i] in INTRACRANIAL) or _INTRACRANIAL_PREFIX.match(name)
    }
    series = defaultdict[str, dict[int, int]](dict)
    for i, name in enumerate(names):
        if match := _NUMBERED.fullmatch(name.strip().upper()):
            series[match[1]][i] = int(match[2])
    doubtful, is_cap = set[int](), {"FC", "CP"} <= set(series)
    for letters, numbers in series.items():
        written = {f"{letters}{number}" for number in numbers.values()}
        if len(written) < _MIN_CONTACTS or _SPARE.fullmatch(letters):
            continue
        is_run = max(numbers.values()) <= len(written)  # from 0 or from 1
        n_placed = len({find_electrode(SYNONYMS.get(n, n)) for n in written} - {None})
        if 2 * n_placed < len(written) or (is_run and n_placed < len(written)):
            contacts |= set(numbers)
        elif min(numbers.values()) <= 2 and letters not in ("T", "O") and not is_cap:
            doubtful |= set(numbers)
    # C1 to C6 may be a cap's. Beside contacts, and with no FC and CP, they are a shaft.
    return contacts | doubtful if contacts else contacts


@cache
def _all_electrodes() -> dict[str, Electrode]:
    table = {}
    for row, names in enumerate(_ROWS):
        inner, _, outer = names.partition("/")
        table[f"{inner}Z"] = _on_grid(f"{inner}Z", row, 0)
        # The rows near the poles are short: 1 and 2 are already at their ends.
        is_short = not 4 <= row <= len(_ROWS) - 5 and inner not in ("AFP", "POO")
        for number, half in product(range(1, 3 if is_short else 13), ("", "H")):
            name = f"{outer if outer and number > 6 else inner}{number}{half}"
            column = ((number + 1) // 2 - 0.5 * len(half)) * (4 if is_short else 1)
            table[name] = _on_grid(name, row, column if number % 2 == 0 else -column)
    for name, near in _NEAR.items():
        table[name] = table[near]._replace(name=name.replace("SP", "Sp"))
    for name, sign in _EARS.items():
        position = _on_sphere(_EAR_PLACE[0], sign * _EAR_PLACE[1])
        side = "left" if sign < 0 else "right"
        table[name] = Electrode(name, side, "ear", tuple(position.tolist()))
    return table


def _on_grid(name: str, row: int, column: float) -> Electrode:
    """Place an electrode. Columns count from the midline, to -4 at T7 and 4 at T8."""
    steps_back = (row - _ROWS.index("C/T")) / 2
    middle = _on_sphere(abs(steps_back) * _STEP, np.pi * (steps_back > 0))
    # A row ends on the ring through Fpz, T7 and Oz, or under it.
    polar = max(4, abs(steps_back), abs(column)) * _STEP
    azimuth = np.pi / 2 + np.clip(steps_back, -4, 4) * _STEP
    end, fraction = _on_sphere(polar, np.copysign(azimuth, column)), abs(column) / 4
    if fraction < 1:
        angle = np.arccos(middle @ end)
        end = np.sin((1 - fraction) * angle) * middle + np.sin(fraction * angle) * end
    side = "midline" if column == 0 else "left" if column < 0 else "right"
    if abs(steps_back) >= 3:
        region = "frontal" if steps_back < 0 else "occipital"
    elif abs(column) > 3:
        region = "temporal"
    elif abs(steps_back) <= 1:
        region = "central"
    else:
        region = "frontal" if steps_back < 0 else "parietal"
    spelt = re.sub("FP", "Fp", name).replace("Z", "z").replace("H", "h")
    return Electrode(spelt, side, region, tuple((end / np.linalg.norm(end)).tolist()))


def _on_sphere(polar: float, azimuth: float) -> np.ndarray:
    """Return the point at these angles from the vertex, and clockwise from the nose."""
    level = np.sin(polar)
    return np.array([level * np.sin(azimuth), level * np.cos(azimuth), np.cos(polar)])
