"""Scheduling fits so that their shared steps are fitted once per fold."""

from collections.abc import Iterator, Sequence
from typing import Any

from skeeg._core import Mapper, map_here
from skeeg.model_selection._callbacks import Task
from skeeg.model_selection._fit import Candidate, Fold, Job, Record, fit_and_score
from skeeg.model_selection._prefixes import Key, Prefix, PrefixCache

Pair = tuple[int, int]  # the indices of a candidate and of a fold


class Evaluation:
    """Fits candidates on the folds of one ``X``."""

    def __init__(
        self,
        X: Any,
        y: Any,
        folds: Sequence[Fold],
        workers: Mapper,
        task: Task,
        *,
        expects_more: bool,
    ) -> None:
        self._X, self._y, self._folds = X, y, folds
        self._workers, self._task = workers, task
        self._prefixes = PrefixCache(expects_more)
        self._candidates: Sequence[Candidate] = ()
        self._expects_more = expects_more

    def expect(self, candidates: Sequence[Candidate]) -> None:
        """Set the candidates that the pairs given to `run` refer to."""
        self._candidates = candidates
        self._prefixes.expect([candidate.steps for candidate in candidates])

    def run(self, pairs: Sequence[Pair]) -> Iterator[tuple[Pair, Record]]:
        """Yield each pair with its record, in the order in which they are fitted."""
        # Going fold by fold needs the least memory. Going candidate by candidate leaves
        # the most finished candidates after Ctrl-C.
        by_fold = self._prefixes.has_overflowed or not self._expects_more
        waiting = sorted(pairs, key=lambda pair: pair[::-1] if by_fold else pair)
        if self._workers is map_here:
            for pair in waiting:
                yield from self._run_batch([pair])
            return
        attempted: set[Key] = set()
        while waiting:
            ready, waiting = self._choose_ready(waiting, attempted)
            yield from self._run_batch(ready)

    def close(self) -> None:
        """Free the shared steps."""
        self._prefixes = PrefixCache(self._expects_more)

    def _choose_ready(
        self, pairs: list[Pair], attempted: set[Key]
    ) -> tuple[list[Pair], list[Pair]]:
        """Delay each fit until its shared steps are cached; return (ready, delayed)."""
        ready, delayed, in_progress = [], [], set[Key]()
        for index, fold in pairs:
            steps = self._candidates[index].steps
            _, cuts = self._prefixes.plan(steps, fold)
            # Do not wait again for a prefix that failed, or was too large to cache.
            needed = {(fold, steps.keys[length]) for length in cuts} - attempted
            if needed & in_progress:
                delayed.append((index, fold))
            else:
                ready.append((index, fold))
                in_progress |= needed
        attempted |= in_progress
        return ready, delayed

    def _run_batch(self, pairs: list[Pair]) -> Iterator[tuple[Pair, Record]]:
        results = self._workers(
            fit_and_score, [self._arguments(*pair) for pair in pairs]
        )
        for (record, new_prefixes), (index, fold) in zip(results, pairs, strict=True):
            for prefix in new_prefixes:
                self._prefixes.store(self._candidates[index].steps, fold, prefix)
            yield (index, fold), record

    def _arguments(self, index: int, fold: int) -> tuple[Job, Any, Any, Prefix | None]:
        candidate = self._candidates[index]
        start, cuts = self._prefixes.plan(candidate.steps, fold)
        n_subtasks = len(cuts) + 1 if cuts or start else 0
        task = self._task.subtask("candidate-split-evaluation", n_subtasks)
        # A worker that starts after the last shared step does not need the signals.
        skips_input = start and start.parts and not cuts and candidate.scores_last_step
        X = None if skips_input and not task else self._X
        return Job(candidate, self._folds[fold], cuts, task), X, self._y, start
