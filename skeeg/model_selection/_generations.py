"""Scoring a search's candidates, a generation at a time."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from skeeg.model_selection._checkpoint import Checkpoint
from skeeg.model_selection._evaluation import Evaluation
from skeeg.model_selection._fit import Candidate, Record
from skeeg.model_selection._results import Results


@dataclass
class Generations:
    """Fits each generation or recalls it from the checkpoint, and shows progress."""

    build: Callable[[dict[str, Any]], Candidate]
    evaluation: Evaluation
    results: Results
    checkpoint: Checkpoint | None
    is_racing: bool
    bar: Any
    verbose: int
    _n_settled: int = 0
    _best: float = -np.inf

    @property
    def is_recalling(self) -> bool:
        """Whether the checkpoint has more candidates than the search has reached."""
        return len(self.checkpoint or ()) > self._n_settled

    def score(self, candidates: list[dict[str, Any]], generation: int) -> np.ndarray:
        """Return the candidates' mean test scores."""
        if not candidates:
            return np.empty(0)
        rows = self.results.add(candidates, generation)
        if self.checkpoint is not None and self.is_recalling:
            self.checkpoint.recall(self.results, rows)
        else:
            self._fit(rows)
            if self.checkpoint is not None:
                self.checkpoint.save(self.results, rows)
        self._n_settled = rows.stop
        scores = self.results.standing(rows)
        self._best = np.fmax.reduce(scores, initial=self._best)
        self.bar.set_postfix_str(f"best={self._best:.4g}", refresh=False)
        self.bar.update(len(rows))
        return scores

    def break_off(self) -> int:
        """Drop unfinished candidates. Count the rest; 0 if none has a score."""
        self.results.forget_unfinished(self._n_settled)
        return len(self.results.params) * self.results.has_best

    def _fit(self, rows: range) -> None:
        self.evaluation.expect([self.build(self.results.params[row]) for row in rows])
        while due := self.results.due(rows, self.is_racing):
            pairs = [(row - rows.start, fold) for row, fold in due]
            for (number, fold), record in self.evaluation.run(pairs):
                self.results.record(rows[number], fold, record)
                if self.verbose > 1:
                    self.bar.write(self._describe(rows[number], fold, record))

    def _describe(self, row: int, fold: int, record: Record) -> str:
        params = ", ".join(f"{k}={v}" for k, v in self.results.params[row].items())
        scores = record.scores.get("test", {}).items()
        found = ", ".join(f"{metric or 'score'}={x:.3f}" for metric, x in scores)
        return (
            f"[CV {fold + 1}/{self.results.n_folds}] END {params}; "
            f"{record.error or found}; {record.fit_time + record.score_time:.1f} s"
        )
