"""Which sleep stage a label means."""

import re
from collections.abc import Iterable, Mapping
from functools import lru_cache
from typing import Any

from skeeg._core import STAGES, UNSCORED, Either, Message, quote
from skeeg.io.tables._decode_text import fold
from skeeg.io.tables._parse_cell import normalize, parse_number

Coding = dict[str, str | None]  # None: an event, not a stage

PRESETS = {
    "yasa": {-2: "?", -1: "?", 0: "W", 1: "N1", 2: "N2", 3: "N3", 4: "R"},
    "rk": {0: "W", 1: "N1", 2: "N2", 3: "N3", 4: "N3", 5: "R", 6: "?", 9: "?"},
    "ucddb": {0: "W", 1: "R", 2: "N1", 3: "N2", 4: "N3", 5: "N3", 6: "?", 7: "?"},
}

# These patterns match a folded label without spaces.
_STAGE = "(?:sleep|schlaf)?(?:stage|stade|stadium|phase)(?:desommeil)?"
_AFFIXES = re.compile(rf"^(?:{_STAGE}|sleep|sommeil)|(?:sleep|schlaf|stage)$")
_NREM = "(?:n|s|st|nr|(?:nrem|nonrem|nonrapideyemovement)(?:sleep)?(?:stage)?n?)"
_NAMES = {
    "W": "w|wk|wake|awake|waking|wakefulness|s0|eveil|veille|wach|wachzustand",
    "N1": f"{_NREM}(?:1|i)",
    "N2": f"{_NREM}(?:2|ii)",
    "N3": f"{_NREM}(?:3|4|iii|iv|3{_NREM}?4)|sws|slowwave|deep|tief"
    "|(?:lent)?profond|slp",
    "R": "r|rem|rapideyemovements?|sp|paradoxal|traum",
    UNSCORED: r"\?*|u|uns|ns|no|na|nan|none|unscored|unscorable|notscored|unstaged"
    "|unknown|undefined|indeterminate|m|mt|mvt|movement(?:time)?|a|art|art[ei]fa[ck]t"
    "|non(?:score|cote|stade|defini)|inconnu|indetermine|(?:tempsde)?mouvement"
    "|unbekannt|unbewertet|nicht(?:bewertet|gescort)|bewegung(?:szeit)?",
}
_EVENTS = re.compile(
    "light|lumiere|licht|arous|micro ?eveil|weck|pn[eo]|desat|sattig|spo2|snor|ronfl"
    r"|schnarch|spindle|spindel|fuseau|complex|komplex|\b(?:p?lms?|leg|limb|rera|m?cap)\b"
    "|posit|supine|prone|lage|cardi|kardi|record|enregistr|aufzeichn|calib|imped|spike"
    "|seiz|notif|avertiss"
)
_UNSCORED_WORDS = re.compile(r"art[ei]fact|disconnect|missing|unscor|not scor|unknown")
_CODE_FIRST = re.compile(r"(?<![\w.:])(-?\d)\s*(?:[:=]|->)\s*(?=([^\W\d][^,;:=|)\t]*))")
_NAME_FIRST = re.compile(r"([^\W\d][\w ]{0,20}?)\s*=\s*(-?\d)(?![\w.])")


@lru_cache(maxsize=4096)
def key_of(label: str) -> str:
    """Return a label's canonical form: ``2.0`` is ``2``, ``Éveil.`` is ``eveil``."""
    number = _code(label)
    return fold(label) if number is None else f"{number + 0:.15g}"


_MAPPING_HINT = Either("a dict such as {0: 'W', 1: 'N1'}", "pairs such as 0=W,1=N1")
_NONE_HINT = Either("None", "nothing after the =")


def is_code(label: str) -> bool:
    """Whether a label is a bare number."""
    return _code(label) is not None


def _code(label: str) -> float | None:
    return parse_number(re.sub(r",00?$", "", label))  # "2,0" has a decimal comma


@lru_cache(maxsize=4096)
def named_stage(label: str) -> str | None:
    """Return the stage that a name means in every program; None for a number."""
    if len(label) > 60 or is_code(label) or re.search(r"\w -\d|^#|[<>]", label):
        return None
    if match := re.fullmatch(r"(.+)\((.+)\)", label):  # "Stage 1 (N1)"
        stage = named_stage(match[1].strip())
        if stage and stage == named_stage(match[2]):
            return stage
    folded = fold(re.sub(r"\|\d$", "", label)).replace(" ", "")  # NSRR: "Wake|0"
    name = _AFFIXES.sub("", folded)
    if not name and (folded or normalize(label).strip("-. ")):
        return None
    if name != folded and re.fullmatch("[0-4]|34|i{1,3}|iv", name):
        name = f"s{name}"
    return next((s for s, names in _NAMES.items() if re.fullmatch(names, name)), None)


def looks_like_stage(label: str) -> bool:
    """Whether a label has the form of a stage, even of an unknown one."""
    name = fold(label).replace(" ", "")
    return is_code(label) or bool(
        re.fullmatch(
            rf"{_STAGE}.{{1,5}}|n(?:on)?rem|(?:light|leicht)(?:sleep|schlaf)?", name
        )
    )


def is_event(label: str) -> bool:
    """Whether a label is one of the usual events that are scored between stages."""
    return bool(_EVENTS.search(fold(label))) and not looks_like_stage(label)


def check_mapping(mapping: Any) -> Coding:
    """Return the ``mapping`` argument with its labels and stages in canonical form."""
    if isinstance(mapping, str):
        mapping = PRESETS.get(mapping.lower(), mapping)
    if mapping is None:
        return {}
    if not isinstance(mapping, Mapping):
        raise ValueError(
            Message(
                "`mapping` must be {pairs}, or one of {presets}; got {got!r}.",
                pairs=_MAPPING_HINT,
                presets=list(PRESETS),
                got=mapping,
            )
        )
    coding: Coding = {}
    for label, name in mapping.items():
        stage = named_stage(name) if isinstance(name, str) else None
        if stage is None and name is not None:
            raise ValueError(
                Message(
                    "`mapping` gives {name!r} for {label!r}. Give one of {stages}, '?' "
                    "for unscored, or {nothing} for what is no stage.",
                    name=name,
                    label=label,
                    stages=STAGES,
                    nothing=_NONE_HINT,
                )
            )
        if coding.setdefault(key_of(str(label)), stage) != stage:
            raise ValueError(
                Message(
                    "`mapping` gives two stages for {label!r}, in some spelling.",
                    label=label,
                )
            )
    return coding


def stated_coding(notes: Iterable[str]) -> Coding:
    """Return the coding of a legend such as ``0: Wake, 1: N1``, if it is consistent."""
    pairs = set()
    for note in notes:
        # Without commas, a name runs on into the next code.
        found = [
            (code, re.sub(r"\s+-?\d\s*$", "", name) if not named_stage(name) else name)
            for code, name in _CODE_FIRST.findall(note[:500])
        ] or [(code, name) for name, code in _NAME_FIRST.findall(note[:500])]
        pairs |= {(code, named_stage(name.strip())) for code, name in found}
    known = [(key_of(code), stage) for code, stage in pairs if stage]
    return dict(known) if 1 < len(dict(known)) == len(known) else {}


def described_coding(levels: Mapping[str, str]) -> Coding:
    """Return the coding of descriptions such as "NREM sleep stage 1 (light sleep)"."""
    coding: Coding = {}
    for code, text in levels.items():
        stages = {
            named_stage(part) for part in re.split(r"[(),:;/]| - ", text) if fold(part)
        }
        stages = {named_stage(text)} - {None} or stages - {None}
        if len(stages) == 1:
            coding[key_of(code)] = stages.pop()
        elif not stages and _UNSCORED_WORDS.search(fold(text)):
            coding[key_of(code)] = UNSCORED
    return coding


def implied_coding(labels: Iterable[str]) -> Coding:
    """Return what the numbers mean in ``W 1 2 3 4 R``, where wake and REM are named."""
    distinct = set(labels)
    named = set(map(named_stage, distinct)) - {None, UNSCORED}
    depths = ("N1", "N2", "N3", "N3")[: 4 if "R" in named else 3]
    coding: Coding = {str(code): stage for code, stage in enumerate(depths, 1)}
    codes = {key_of(label) for label in distinct if is_code(label)}
    return coding if named - {"R"} == {"W"} and codes <= set(coding) else {}


def stage_of(label: str, coding: Coding) -> str | None:
    """Return the stage of a label, by the coding or else by its name."""
    return coding.get(key_of(label), named_stage(label))


def explain_unknown(label: str) -> str:
    """Say why a label cannot be read, and what to pass."""
    if is_code(label):
        return Message(
            "the stage {code} is a number with no stated meaning (4 is REM in some "
            "programs and deep sleep in others). Pass a `mapping` that holds it: "
            "{pairs}, or one of {presets}.",
            code=label[:50],
            pairs=_MAPPING_HINT,
            presets=list(PRESETS),
        )
    shown = quote(label)
    example = Message("`mapping` {pair!r}", pair=f"{label[:50]}=STAGE")
    return Message(
        "{label} is not a known sleep stage. Pass {mapping} with its stage, '?' if it "
        "is unscored, or {nothing} if it is another event.",
        label=shown,
        mapping=Either(f"mapping={{{shown}: ...}}", example),
        nothing=_NONE_HINT,
    )
