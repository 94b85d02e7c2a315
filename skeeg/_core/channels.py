"""Channel names, across the spellings of devices and databases."""

import re
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from skeeg._core.params import check_int

SYNONYMS = {"T3": "T7", "T4": "T8", "T5": "P7", "T6": "P8", "A1": "M1", "A2": "M2"}
_MISSPELT = {"01": "O1", "02": "O2"}  # a zero for the letter, as in CHB-MIT
_SCALP = r"(?:FP|AF|FC|FT|CP|TP|PO|[FCTPOAM])(?:\d\d?|Z)"
_BOTH_NAMES = "|".join(
    f"{old} ?[(/]{new}|{new} ?[(/]{old}" for old, new in SYNONYMS.items()
)
# Patterns that take a name in capitals to the form ELECTRODE-REFERENCE, in this order.
_RESPELLINGS: list[tuple[re.Pattern[str], Any]] = [
    (re.compile(pattern), replacement)
    for pattern, replacement in (
        (rf"^EEG ?\(({_SCALP}[^()]*)\)$", r"\1"),  # EEG(C3)
        (rf"^(?:EEG|POL|PSG)[ _:]+|^EEG ?-? ?(?={_SCALP}\b)", ""),  # PSG_C3, EEG-C3
        (r"(?<=[0-9Z])[ _]+[(\[]?(?:EEG|[U\u039c]V)[)\]]?$", ""),  # C3 (EEG), C3 [uV]
        (rf"^(?:{_BOTH_NAMES})\)?", lambda match: match[0][:2]),  # T3/T7, T7(T3)
        (r"\(?([AM]1)\+([AM]2)\)?(?:/2)?$", r"\1\2"),  # linked ears: C3-(A1+A2)/2
        (rf"^({_SCALP})[ _/]+({_SCALP}|REF|AVG?|LE)$", r"\1-\2"),  # C3_M2, C3 M2
        (rf"^(?![AM])({_SCALP})([AM][12])$", r"\1-\2"),  # C3M2
    )
]
_SEPARATOR = re.compile(r"\s*[-–:]\s*")
_ELECTRODE = re.compile(r"(?!.*IMP)[A-Z0-9]+'?[0-9]*")
COMMON_REFERENCE = "REF"

Lead = tuple[str, str]


def parse_lead(name: str, synonyms: Mapping[str, str] = SYNONYMS) -> Lead | None:
    """Return the electrode and reference that ``name`` stands for.

    ``Fp1``, ``FP1.`` and ``EEG Fp1-Ref`` all give ``("FP1", "REF")``. A name that is
    no lead, such as ``-`` or ``C3-M2 (Imp)``, gives None.
    """
    parts = _split_name(name)
    if len(parts) > 2 or not all(map(_ELECTRODE.fullmatch, parts)):
        return None
    electrode, reference, *_ = [
        {**_MISSPELT, **synonyms}.get(p, p) for p in (*parts, COMMON_REFERENCE)
    ]
    return electrode, reference


@lru_cache(maxsize=4096)
def _split_name(name: str) -> tuple[str, ...]:
    text = name.strip().upper()
    for pattern, replacement in _RESPELLINGS:
        text = pattern.sub(replacement, text)
    return tuple(part.rstrip(". ") for part in _SEPARATOR.split(text))


def synonyms_for(*recordings: Sequence[str]) -> dict[str, str]:
    """Return the synonyms that are safe here: a depth electrode can have T3 and T7."""
    synonyms = dict(SYNONYMS)
    for names in recordings:
        present = {part for lead in parse_leads(names, {}) for part in lead or ()}
        synonyms = {
            old: new for old, new in synonyms.items() if not {old, new} <= present
        }
    return synonyms


def parse_leads(names: Sequence[str], synonyms: Mapping[str, str]) -> list[Lead | None]:
    """Parse a recording's names, ignoring the -0 and -1 that MNE adds to duplicates."""
    leads = []
    for name in names:
        stem, _, number = name.rpartition("-")
        repeated = number.isdigit() and {f"{stem}-0", f"{stem}-1"} <= set(names)
        leads.append(parse_lead(stem if repeated else name, synonyms))
    return leads


def match_channels(wanted: Sequence[str], names: Sequence[str]) -> list[int]:
    """Return each ``wanted`` channel's index in ``names``. An exact match wins."""
    if list(wanted) == list(names):
        return list(range(len(names)))
    synonyms = synonyms_for(wanted, names)
    leads = parse_leads(names, synonyms)
    picks, missing = [], []
    for name, lead in zip(wanted, parse_leads(wanted, synonyms), strict=True):
        found = [i for i, other in enumerate(names) if other == name]
        if not found and lead is not None:
            found = [i for i, other in enumerate(leads) if other == lead]
            # Skip channels that another wanted name matches exactly.
            found = [i for i in found if names[i] not in wanted]
        if len(found) > 1:
            raise ValueError(
                f"Channel {name!r} is ambiguous: it matches "
                f"{[names[i] for i in found]}. Drop or rename all but one."
            )
        picks += found
        if not found:
            missing.append(name)
    if missing:
        raise ValueError(
            f"Channels {missing} are missing; the input has {list(names)}. "
            "Rename its channels, or use only channels that every recording has."
        )
    return picks


def find_channels(
    what: str, wanted: Any, names: Sequence[str] | None, n_channels: int
) -> list[int]:
    """Resolve the parameter ``what``: one channel or several, by index or name."""
    items = list(wanted) if np.ndim(wanted) == 1 else [wanted]
    picks = []
    for item in items:
        if isinstance(item, str):
            if names is None:
                raise ValueError(
                    f"{what}={wanted!r} names a channel, but the input has no names. "
                    "Give indices, or pass MNE input."
                )
            picks += match_channels([item], names)
        else:
            picks.append(check_int(f"A channel of {what}", item, 0, n_channels - 1))
    if not picks or len(set(picks)) < len(picks):
        raise ValueError(f"{what} must give different channels; got {wanted!r}.")
    return picks
