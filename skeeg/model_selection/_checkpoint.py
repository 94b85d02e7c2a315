"""A search's records on disk.

An optimiser's state is not stored. Given the same seed and the same scores it proposes
the same candidates, so a search resumes by running again with its fits looked up.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from skeeg._core import as_path, check_int, load_json, save_json
from skeeg.model_selection._fingerprint import lasting_fingerprint
from skeeg.model_selection._fit import Record
from skeeg.model_selection._results import Results
from skeeg.model_selection._rows import Splits

_FORMAT = "SearchCheckpoint", 1


class Checkpoint:
    """The file of one search. ``subjects`` are, by name, what must not change.

    ``seed`` and ``splits`` are the file's, if it exists: an unseeded search or splitter
    would draw others.
    """

    def __init__(self, path: Any, subjects: Mapping[str, Any], splits: Splits) -> None:
        self._path = as_path(path)
        self._subjects = {k: lasting_fingerprint(v) for k, v in subjects.items()}
        self.seed, self.splits = int(np.random.default_rng().integers(2**53)), splits
        self._lines: list[dict[str, Any]] = []
        self._records: list[dict[int, Record]] = []
        if self._path.is_file():
            self._read()
        else:
            self._write()  # so that an unwritable path fails at once

    def __len__(self) -> int:
        return len(self._lines)

    def recall(self, results: Results, rows: range) -> None:
        """Give ``rows`` their records from the file."""
        stored = [line["fingerprint"] for line in self._lines[rows.start : rows.stop]]
        if stored != [lasting_fingerprint(results.params[row]) for row in rows]:
            self._refuse("candidates, as from another seed or version of numpy")
        for row in rows:
            for fold, record in self._records[row].items():
                results.record(row, fold, record)

    def save(self, results: Results, rows: range) -> None:
        """Add ``rows`` to the file, whole or not at all."""
        for row in rows:
            own = results.records[row]
            self._lines.append(
                {
                    "params": {k: repr(v) for k, v in results.params[row].items()},
                    "fingerprint": lasting_fingerprint(results.params[row]),
                    "fits": [_as_json(own[fold]) for fold in range(len(own))],
                }
            )
        self._write()

    def _write(self) -> None:
        content = {"subjects": self._subjects, "seed": self.seed, "splits": self.splits}
        save_json(self._path, *_FORMAT, {**content, "candidates": self._lines}, None)

    def _read(self) -> None:
        with load_json(self._path, *_FORMAT, writer="a search") as stored:
            known = stored["subjects"]  # a later version may have more
            changed = [k for k, v in self._subjects.items() if known.get(k, v) != v]
            self.seed = check_int("seed", stored["seed"], 0)
            splits = [
                (np.array(train, np.intp), np.array(test, np.intp))
                for train, test in stored["splits"]
            ]
            self._lines = list(stored["candidates"])
            for line in self._lines:
                if not (line["fingerprint"] and 0 < len(line["fits"]) <= len(splits)):
                    raise ValueError("a candidate lacks its fits.")
                self._records.append(dict(enumerate(map(_from_json, line["fits"]))))
        if changed:
            self._refuse(", ".join(changed))
        self.splits = splits

    def _refuse(self, what: str) -> None:
        raise ValueError(
            f"The checkpoint {self._path} is of another search, which differs in its "
            f"{what}. Delete it to start afresh, or give this search its own file."
        )


def _as_json(record: Record) -> dict[str, Any]:
    scores = {  # JSON has no NaN
        part: {k: v if np.isfinite(v) else str(v) for k, v in own.items()}
        for part, own in record.scores.items()
    }
    return vars(record) | {"scores": scores}


def _from_json(fit: Any) -> Record:
    scores = {
        part: {metric: float(value) for metric, value in own.items()}
        for part, own in fit["scores"].items()
    }
    return Record(
        float(fit["fit_time"]), float(fit["score_time"]), scores, fit["error"]
    )
