"""Scoring a search's candidates, a generation at a time."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from tqdm.auto import tqdm

from skeeg.model_selection._checkpoint import Checkpoint
from skeeg.model_selection._evaluation import Evaluation
from skeeg.model_selection._fit import Candidate, Record
from skeeg.model_selection._results import Results


@dataclass
class Generations:
    """Fits each generation or restores it from the checkpoint, and shows progress."""

    build: Callable[[dict[str, Any]], Candidate]
    evaluation: Evaluation
    results: Results
    checkpoint: Checkpoint | None
    is_racing: bool
    bar: tqdm
    verbose: int
    _n_finished: int = 0
    _best: float = -np.inf

    @property
    def is_restoring(self) -> bool:
        """Whether the checkpoint has more candidates than the search has reached."""
        return len(self.checkpoint or ()) > self._n_finished

    def score(self, candidates: list[dict[str, Any]], generation: int) -> np.ndarray:
        """Return the candidates' mean test scores."""
        if not candidates:
            return np.empty(0)
        rows = self.results.add(candidates, generation)
        if self.checkpoint is not None and self.is_restoring:
            self.checkpoint.restore(self.results, rows)
        else:
            self._fit(rows)
            if self.checkpoint is not None:
                self.checkpoint.save(self.results, rows)
        self._n_finished = rows.stop
        scores = self.results.estimated_means(rows)
        self._best = np.fmax.reduce(scores, initial=self._best)
        self.bar.set_postfix_str(f"best={self._best:.4g}", refresh=False)
        self.bar.update(len(rows))
        return scores

    def interrupt(self) -> int:
        """Drop unfinished candidates, and count the rest; 0 if none has a score."""
        self.results.drop_unfinished(self._n_finished)
        return len(self.results.params) if self.results.has_best else 0

    def _fit(self, rows: range) -> None:
        self.evaluation.expect([self.build(self.results.params[row]) for row in rows])
        while pending := self.results.pending_fits(rows, self.is_racing):
            pairs = [(row - rows.start, fold) for row, fold in pending]
            for (index, fold), record in self.evaluation.run(pairs):
                self.results.record(rows[index], fold, record)
                if self.verbose > 1:
                    self.bar.write(self._describe(rows[index], fold, record))

    def _describe(self, row: int, fold: int, record: Record) -> str:
        params = ", ".join(f"{k}={v}" for k, v in self.results.params[row].items())
        scores = record.scores.get("test", {}).items()
        found = ", ".join(f"{metric or 'score'}={x:.3f}" for metric, x in scores)
        return (
            f"[CV {fold + 1}/{self.results.n_folds}] END {params}; "
            f"{record.error or found}; {record.fit_time + record.score_time:.1f} s"
        )
