"""Which rows of a table of events are seizures."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from skeeg._core.events import flatten_events
from skeeg._core.messages import Either, Message
from skeeg._core.warning import quote_all, warn

# Labels from SzCORE, the Temple University (TUH) corpus and SeizeIT, and plain words.
_SEIZURE = re.compile(
    r"sz([-_].*)?|seiz(ures?)?|(fn|gn|sp|cp|ab|tn|cn|tc|at|my)sz|f[iu]?a|f-?btc|gtcs?"
)
_BACKGROUND = re.compile(r"bckg|background|null|impd|impedance( check)?")
_TEMPLE = "artf|spsw|gped|pled|eybl|eyem|intr|slow|chew|shiv|musc|elpp|elst|elec|calb"
_REJECTED = (  # what a reviewer writes over a false alarm
    r"reject(ed)?|false([ _-]?(alarm|positive))?|art[ie]facts?"
    r"|no[tn]?([ _-](a )?(sz|seizure))?"
)
_NON_SEIZURE = re.compile(
    rf"({_TEMPLE})(_({_TEMPLE}))?|hphs|trip|nesz|(bad|edge).*|{_REJECTED}"
)
_LABEL_COLUMNS = ("label", "eventtype", "trial_type", "description")


def is_seizure_label(label: str) -> bool:
    """Whether a label is a known word for a seizure."""
    return bool(_SEIZURE.fullmatch(label.strip().casefold()))


def check_labels(labels: Any) -> list[str] | None:
    """Return the ``labels`` argument as a list, or None if it names none."""
    names = [labels] if isinstance(labels, str) else labels
    if names is None or (np.iterable(names) and all(isinstance(n, str) for n in names)):
        return None if names is None else list(names) or None
    raise ValueError(
        Message("`labels` must be a label or a list of them; got {got!r}.", got=labels)
    )


def seizure_rows(
    table: pd.DataFrame,
    name: Any,
    labels: Sequence[str] | None = None,
    *,
    is_strict: bool = True,
    any_kind: bool = False,
) -> pd.DataFrame:
    """Keep the rows with ``labels``; by default those that are evidently seizures.

    An unknown label counts as a seizure if it is the only label left once background
    and artifacts are dropped. Several unknown labels raise an error or, without
    ``is_strict``, a warning. With ``any_kind``, a table of one kind of event, such as
    spikes, is kept whole.
    """
    columns = {str(key).strip().lower(): values for key, values in table.items()}
    column = next((columns[key] for key in _LABEL_COLUMNS if key in columns), None)
    if column is None:
        return table
    normalised = column.map(lambda label: str(label).strip().casefold())
    if labels:
        return table[normalised.isin([text.strip().casefold() for text in labels])]
    kept = sorted(text for text in set(normalised) if not _BACKGROUND.fullmatch(text))
    if not (any_kind and normalised.nunique() == 1):
        kept = [text for text in kept if not _NON_SEIZURE.fullmatch(text)]
    known = list(filter(_SEIZURE.fullmatch, kept))
    if len(kept) > max(1, len(known)):
        problem = (
            f"{name} has the labels {quote_all(kept)}, and it is unclear which are "
            "seizures."
        )
        fix = Either(
            "Keep only their rows, or name them with labels= where that is offered.",
            Message("Name them with `labels`."),
        )
        if is_strict:
            raise ValueError(Message.from_parts(problem, " ", fix))
        kept = known or kept
        counted = f"Only {known} count" if known else "They all count"
        warn(Message.from_parts(f"{problem} {counted}. ", fix))
    return table[normalised.isin(kept)]


def keep_seizures(y: Any, name: str, labels: Any = None, **options: bool) -> Any:
    """Apply `seizure_rows` to each table in a ``y``, and leave arrays as they are."""
    labels = check_labels(labels)
    if not isinstance(y, list | tuple | np.ndarray | pd.Series):
        return y
    kept = [
        seizure_rows(events, f"{name}[{i}]", labels, **options)
        if isinstance(events, pd.DataFrame)
        else events
        for i, events in enumerate(y)
    ]
    if labels and not any(isinstance(t, pd.DataFrame) and len(t) for t in kept):
        warn(f"No table in {name} has the labels {labels}.")
    return kept


def seizures_by_row(y: Any, name: str = "y") -> list[np.ndarray]:
    """Read a ``y`` of seizures as an ordered ``(k, 2)`` array for each recording."""
    y = keep_seizures(y, name)
    for i, events in enumerate(y if isinstance(y, list) else ()):
        if events is None:
            raise ValueError(
                f"{name}[{i}] is None. If that recording is known to be free of "
                "seizures, give it []."
            )
    rows, spans = flatten_events(y, name)
    return [spans[rows == i] for i in range(len(y))]
