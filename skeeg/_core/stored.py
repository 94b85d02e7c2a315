"""JSON files that say what they hold, and in which version of its format."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from skeeg._core.files import PathLike, as_path, replacing

_LARGEST = 2**20  # bytes, unless the caller expects more


def save_json(
    path: PathLike, kind: str, version: int, content: Any, indent: Any = 2
) -> None:
    """Write ``content`` whole or not at all, replacing any file at ``path``."""
    record = {"format": f"skeeg.{kind}", "version": version, **content}
    text = json.dumps(record, indent=indent, allow_nan=False, default=_plain)
    with replacing(path) as draft:
        draft.write_text(text + "\n", encoding="utf-8")


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    raise TypeError(f"{value!r} cannot be saved as JSON. Use numbers, text or lists.")


@contextmanager
def load_json(
    path: PathLike,
    kind: str,
    version: int,
    largest: int = _LARGEST,
    *,
    writer: str | None = None,
) -> Iterator[Any]:
    """Yield a file's content. Faults in reading it are reported with its name."""
    wrong = f"{path} is not a file that {writer or kind + '.save'} wrote"
    with as_path(path).open("rb") as file:
        data = file.read(largest)
    try:
        record = json.loads(data, object_pairs_hook=_without_repeats)
    except (ValueError, RecursionError) as error:
        raise ValueError(f"{wrong}: {error}") from None
    if not isinstance(record, dict) or record.get("format") != f"skeeg.{kind}":
        raise ValueError(f'{wrong}: it lacks "format": "skeeg.{kind}".')
    if type(record.get("version")) is not int or record["version"] < 1:
        raise ValueError(f'{path} is damaged: "version" must be a whole number.')
    if record["version"] > version:
        raise ValueError(
            f"{path} has format version {record.get('version')!r}, and this skeeg "
            f"reads up to {version}. Upgrade skeeg."
        )
    try:
        yield record
    except (LookupError, TypeError, ValueError, AttributeError, OverflowError) as error:
        fault = f"it lacks {error}." if isinstance(error, KeyError) else error
        raise ValueError(f"{path} is damaged: {fault}") from None


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    keys = [key for key, _ in pairs]
    if len(set(keys)) < len(keys):
        raise ValueError(f"it gives {max(keys, key=keys.count)!r} twice.")
    return dict(pairs)
