"""Inferring a channel's type from its stated type, its unit, and then its name."""

import re
import unicodedata
from collections.abc import Sequence

OTHER_SENSORS = ("eog", "emg", "ecg")
INTRACRANIAL = ("seeg", "ecog", "dbs")
BRAIN = ("eeg", *INTRACRANIAL)
BIOPOTENTIALS = (*BRAIN, *OTHER_SENSORS)

# Words that always name a sensor other than EEG, keyed by MNE's channel type.
_SENSOR_WORDS = {
    "eog": r"eog|eye|\b(?:oeil|auge|eo\d)\b",
    "ecg": r"e[ck]g",
    "emg": r"emg|\b(?:[lrc]?chin|menton|kinn|submental|[lr]?leg|jambe|bein|tibial|em\d)"
    r"|(?:left|right)leg",
    "misc": r"\b(?:resp|abdo|thora|chest|therm|nasal|snor|s[ap]o2|osat|satur|puls|pleth"
    r"|position|posangle|posture|marker|event|trigger|status|photic|temperat|voltage"
    r"|batt|light|activ|audio|volume|sound|microph|heart|induct|cann?ul|[cb]i?pap|press"
    r"|(?:et)?co2|vns|accel|ribcage|(?:abd|thor|mark|trig)(?![a-z])|dc ?\d*\b)|flow"
    r"|^(?:h r|new air|ox stat)$",
}
# Abbreviations that name a sensor when they stand alone. With a number they can also
# name a depth electrode's contact: LAT 1, ACC1, Temp1.
_SENSOR_ABBREVIATIONS = {
    "eog": "loc|roc",
    "emg": "[lr]at|tib",
    "misc": "pos|body|temp|mic|micro|acc[xyz]?|pap|pho|rip|hr|pr|mk|pwa|ptt",
}
_NO_NUMBER = r"(?! ?\d)"
# EDF+ puts a channel's type before its name.
_TYPE_PREFIX = re.compile(r"(eeg|seeg|ecog|dbs) (?=.)")


def guess_types(
    names: Sequence[str],
    stated: Sequence[str | None] | None = None,
    is_voltage: Sequence[bool] | None = None,
) -> list[str]:
    """Return each channel's MNE type.

    A stated type of "eeg" is ignored. Files often give it to every channel, as in
    Temple's ``EEG EKG1-REF``.
    """
    normalised = list(map(_normalise_name, names))
    # E1 and E2 are EOG, except on a sensor net or depth electrode that also has an E3.
    has_e3 = any(re.match(r"(\w{3,4} )?e0?3\b", name) for name in normalised)
    return [
        kind if kind not in (None, "eeg") else _type_from_name(name, has_volts, has_e3)
        for name, kind, has_volts in zip(
            normalised,
            stated or [None] * len(names),
            is_voltage or [True] * len(names),
            strict=True,
        )
    ]


def brain_channels(
    names: Sequence[str], stated: Sequence[str] | None = None
) -> list[int]:
    """Return the indices of scalp and intracranial EEG, among voltage channels."""
    kinds = guess_types(names, stated)
    return [i for i, kind in enumerate(kinds) if kind in BRAIN]


def _normalise_name(name: str) -> str:
    letters = unicodedata.normalize("NFKD", name).casefold()
    plain = "".join(c for c in letters if not unicodedata.combining(c))
    return " ".join(re.findall(r"[^\W_]+|\$", plain))


def _type_from_name(words: str, is_voltage: bool, has_e3: bool) -> str:
    # $ marks Nihon Kohden's status channels.
    if not words or re.search(r"\$|\bimp(?:e\w*)?\b", words):
        return "misc"
    prefix = _TYPE_PREFIX.match(words)
    if prefix and prefix[1] != "eeg":
        return "eeg"
    words = words[prefix.end() :] if prefix else words
    if re.match(r"e[12]\b", words) and not has_e3:
        return "eog"
    for kind, pattern in _SENSOR_WORDS.items():
        if re.search(pattern, words):
            return kind
    for kind, abbreviations in _SENSOR_ABBREVIATIONS.items():
        is_overruled = prefix and re.search(r"\b(?:temp|pos|acc|[lr]at)\b", words)
        ending = _NO_NUMBER if is_voltage else ""
        pattern = rf"\b(?:{abbreviations})(?![a-z]){ending}"
        if not is_overruled and re.search(pattern, words):
            return kind
    return "eeg"
