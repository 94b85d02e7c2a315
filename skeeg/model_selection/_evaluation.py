"""Handing out fits, so that the steps which they share are fitted once a fold."""

from collections.abc import Iterator, Sequence
from typing import Any

from skeeg._core import Mapper, map_here
from skeeg.model_selection._callbacks import Task
from skeeg.model_selection._fit import Candidate, Fold, Job, Record, fit_and_score
from skeeg.model_selection._prefixes import Key, Prefix, Prefixes

Pair = tuple[int, int]  # the numbers of a candidate and of a fold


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
        self._prefixes = Prefixes(expects_more)
        self._candidates: Sequence[Candidate] = ()
        self._expects_more = expects_more

    def expect(self, candidates: Sequence[Candidate]) -> None:
        """Take the candidates whose numbers `run` will be given."""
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
                yield from self._run_together([pair])
            return
        begun: set[Key] = set()
        while waiting:
            ready, waiting = self._choose_ready(waiting, begun)
            yield from self._run_together(ready)

    def close(self) -> None:
        """Free the shared steps."""
        self._prefixes = Prefixes(self._expects_more)

    def _choose_ready(
        self, pairs: list[Pair], begun: set[Key]
    ) -> tuple[list[Pair], list[Pair]]:
        """Hold back the fits that need a prefix which an earlier one is to make."""
        ready, later, making = [], [], set[Key]()
        for number, fold in pairs:
            steps = self._candidates[number].steps
            _, cuts = self._prefixes.plan(steps, fold)
            # One that failed, or was too large to keep, is not waited for again.
            needed = {(fold, steps.keys[length]) for length in cuts} - begun
            if needed & making:
                later.append((number, fold))
            else:
                ready.append((number, fold))
                making |= needed
        begun |= making
        return ready, later

    def _run_together(self, pairs: list[Pair]) -> Iterator[tuple[Pair, Record]]:
        results = self._workers(fit_and_score, [self._call(*pair) for pair in pairs])
        for (record, made), (number, fold) in zip(results, pairs, strict=True):
            for prefix in made:
                self._prefixes.keep(self._candidates[number].steps, fold, prefix)
            yield (number, fold), record

    def _call(self, number: int, fold: int) -> tuple[Job, Any, Any, Prefix | None]:
        candidate = self._candidates[number]
        start, cuts = self._prefixes.plan(candidate.steps, fold)
        n_parts = len(cuts) + 1 if cuts or start else 0
        task = self._task.part("candidate-split-evaluation", n_parts)
        # A worker that starts after the last shared step does not need the signals.
        is_past = start and start.parts and not cuts and candidate.scores_last_step
        X = None if is_past and not task else self._X
        return Job(candidate, self._folds[fold], cuts, task), X, self._y, start
