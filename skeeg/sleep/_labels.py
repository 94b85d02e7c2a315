"""A stager's labels: stages, or the numbers that scikit-learn's tools make of them."""

from itertools import permutations
from typing import Any

import numpy as np

from skeeg._core import STAGES, UNSCORED, Either, Message, check_stages
from skeeg.sleep._night import standardise
from skeeg.sleep._rules import PARAMETERS, STAGE_CENTROIDS

_MIN_SCORED = 4
Codes = dict[str, int] | None  # the number of each stage, if labels were numbers


def check_stage_labels(y: Any, n_epochs: int, codes: Codes = None) -> np.ndarray:
    """Return a stage, or ``?``, for each epoch."""
    if y is None:
        raise ValueError(
            "This stager requires y to be passed, but the target y is None. Give each "
            "epoch its stage, or '?'."
        )
    if codes and _are_numbers(y):
        names = {code: stage for stage, code in codes.items()}
        y = [names.get(code, UNSCORED) for code in np.asarray(y).tolist()]
    stages = check_stages(y)
    if len(stages) != n_epochs:
        raise ValueError(
            f"There are {n_epochs} epochs but {len(stages)} labels. Give each epoch "
            "its stage, or '?' if it is not scored."
        )
    return stages


def has_enough(stages: np.ndarray) -> bool:
    """Whether a boundary can be learnt from these labels."""
    scored = stages[stages != UNSCORED]
    return len(scored) >= _MIN_SCORED and len(set(scored)) >= 2


def check_enough(stages: np.ndarray) -> None:
    """Refuse labels from which no boundary can be learnt."""
    if not has_enough(stages):
        scored = stages[stages != UNSCORED]
        raise ValueError(
            Message(
                "{n_epochs} epoch(s) are scored, of {n_stages} stage(s), but at least "
                "{least} epochs of two stages are needed; about 40 serve well. {tool} "
                "says which to score.",
                n_epochs=len(scored),
                n_stages=len(set(scored)),
                least=_MIN_SCORED,
                tool=Either("skeeg.sleep.suggest_epochs", Message("`sheet`")),
            )
        )


def _are_numbers(y: Any) -> bool:
    return np.ndim(y) == 1 and np.asarray(y).dtype.kind in "iu"


def find_codes(y: Any, table: np.ndarray) -> Codes:
    """Tell which stage each number is, if ``y`` is numbered as by ``LabelEncoder``.

    It numbers only the stages that occur, so those are inferred from the parameters.
    Numbers in any other order give None, and `check_stage_labels` then refuses them.
    """
    if not _are_numbers(y) or table.shape != (len(y), len(PARAMETERS)):
        return None
    numbers, counts = np.unique(y, return_counts=True)
    if len(numbers) < 2 or numbers[0] < 0 or numbers[-1] > len(STAGES):
        return None
    # "?" sorts first, so it may be number 0. With only five numbers, it is if most
    # epochs have it.
    is_mostly_first = len(numbers) == len(STAGES) and counts[0] > counts.sum() / 2
    if numbers[0] == 0 and (numbers[-1] == len(STAGES) or is_mostly_first):
        numbers = numbers[1:]
    if len(numbers) > len(STAGES):
        return None
    standardised = standardise(table)
    is_varying = standardised.any(axis=0)
    means = np.array([standardised[np.equal(y, k)].mean(axis=0) for k in numbers])

    def squared_error(stages: tuple[str, ...]) -> float:
        centroids = [STAGE_CENTROIDS[stage] for stage in stages]
        residuals = (means - centroids)[:, is_varying]
        return float(np.square(residuals - residuals.mean(axis=0)).sum())

    errors = {
        order: squared_error(order) for order in permutations(STAGES, len(numbers))
    }
    best = min(
        (order for order in errors if list(order) == sorted(order)),
        key=errors.__getitem__,
    )
    # Accept the sorted order only if it explains the classes' differences, and no other
    # order does so much better.
    total_variation = np.square(means - means.mean(axis=0)).sum()
    if errors[best] > min(total_variation, 1.5 * min(errors.values()) + 1):
        return None
    return dict(zip(best, numbers.tolist(), strict=True))


def encode(stages: np.ndarray, codes: Codes) -> np.ndarray:
    """Convert stages back to numbers, if ``fit`` was given numbers."""
    return np.array([codes[stage] for stage in stages.tolist()]) if codes else stages
