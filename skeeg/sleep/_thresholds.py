"""Setting one rule's thresholds by differential evolution.

A rule is a list of bounds, each "this column is above a threshold". An upper bound is
one on the column's negative. Columns are in standard deviations of the night.
"""

from dataclasses import dataclass

import numpy as np

from skeeg._core import kernel
from skeeg.optimize import minimize

_TARGET_F1 = 0.98  # the search stops here
_START_MARGIN = 1.0  # the first guess is this far under a stage's mean
_L2_PENALTY = 0.1  # for leaving that guess; divided by the stage's scored epochs


def default_thresholds(is_middle: np.ndarray) -> np.ndarray:
    """Return thresholds for a stage with no scored epoch: each admits most epochs."""
    return np.where(is_middle, -1.0, -0.5)


@dataclass(frozen=True)
class DESettings:
    """The settings of `SymbolicFusionStager` that say how to search."""

    softness: float
    n_generations: int
    population_factor: int
    mutation: float
    crossover: float


def evolve_thresholds(
    columns: np.ndarray,
    is_stage: np.ndarray,
    weights: np.ndarray,
    settings: DESettings,
    rng: np.random.Generator,
) -> np.ndarray:
    """Find the thresholds with the best weighted F1, by the paper's DE/rand/1/bin."""
    columns, truth = np.ascontiguousarray(columns), is_stage.astype(np.float64)
    softness = settings.softness
    guess = np.average(columns[:, is_stage], 1, weights[is_stage]) - _START_MARGIN
    # A few epochs leave most thresholds undetermined, so shrink them to the guess. The
    # paper does not.
    penalty = _L2_PENALTY / is_stage.sum() if softness else 0

    def loss(points: np.ndarray) -> np.ndarray:
        members = np.ascontiguousarray(points)
        f1 = population_f1(members, columns, truth, weights, softness)
        return penalty * ((points - guess) ** 2).mean(axis=1) - f1

    size = max(4, settings.population_factor * len(columns))
    return minimize(
        loss,
        np.column_stack(
            [columns.min(axis=1) - 1.01 * _START_MARGIN, columns.max(axis=1)]
        ),
        max_evaluations=size * (settings.n_generations + 1),
        population_size=size,
        x0=guess if softness else None,
        target=-_TARGET_F1,
        vectorized=True,
        options={"mutation": settings.mutation, "crossover": settings.crossover},
        random_state=rng,
    ).x


def population_f1(
    thresholds: np.ndarray,
    columns: np.ndarray,
    is_stage: np.ndarray,
    weights: np.ndarray,
    softness: float,
) -> np.ndarray:
    """Score each row of ``thresholds`` on ``columns`` of shape (n_bounds, n_epochs).

    With ``softness``, an epoch counts in part, by its margin: of two rules that sort
    the epochs alike, the one that leaves more room scores higher.
    """
    scores, margins = np.empty(len(thresholds)), np.empty(columns.shape[1])
    _score(thresholds, columns, is_stage, weights, softness, margins, scores)
    return scores


@kernel
def _score(
    thresholds: np.ndarray,
    columns: np.ndarray,
    is_stage: np.ndarray,
    weights: np.ndarray,
    softness: float,
    margins: np.ndarray,
    scores: np.ndarray,
) -> None:
    n_true = 0.0
    for i in range(len(margins)):
        n_true += is_stage[i] * weights[i]
    for member in range(len(thresholds)):
        margins[:] = np.inf
        for bound in range(len(columns)):
            column, threshold = columns[bound], thresholds[member, bound]
            for i in range(len(margins)):
                margin = column[i] - threshold
                margins[i] = margin if margin < margins[i] else margins[i]
        for i in range(len(margins)):
            margin = margins[i]
            margins[i] = 0.5 + 0.5 * margin / np.sqrt(margin**2 + softness**2 + 1e-200)
        n_true_positive = n_predicted = 0.0
        for i in range(len(margins)):
            predicted = margins[i] * weights[i]
            n_true_positive += predicted * is_stage[i]
            n_predicted += predicted
        scores[member] = 2 * n_true_positive / (n_predicted + n_true)
