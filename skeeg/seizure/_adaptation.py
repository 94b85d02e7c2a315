"""Correcting a classifier's scores for one patient, from their reviewed recordings."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from sklearn.kernel_ridge import KernelRidge
from sklearn.metrics.pairwise import rbf_kernel
from sklearn.pipeline import Pipeline

from skeeg._core import check_positive
from skeeg.seizure._default_model import read_numbers
from skeeg.seizure._training import Cohort

# These were chosen on real EEG: on later recordings of the patients adapted to.
_MAX_SEIZURE_ROWS, _MAX_OTHERS, _N_ROUNDS, _ROWS_PER_ROUND = 100, 4000, 5, 40
_GAMMA_SCALE, _RIDGE = 1.0, 0.2
_MARGIN = 0.4  # from the threshold to where a row should score; 1 is the mean row
_SEIZURE_QUANTILE = 0.5  # of a seizure's rows; in the lower ones it may not show


@dataclass(frozen=True, eq=False)
class Correction:
    """A term that is added to scores, and that vanishes far from its ``centres``.

    So EEG unlike any that was reviewed keeps the score that it had.
    """

    scale: np.ndarray  # of each feature, with the kernel's width in it
    centres: np.ndarray
    weights: np.ndarray

    def __call__(self, rows: np.ndarray) -> np.ndarray:
        """Return the term for each row of features."""
        return rbf_kernel(rows / self.scale, self.centres, gamma=1) @ self.weights

    @classmethod
    def from_record(cls, record: dict[str, Any], n_features: int) -> Self:
        """Check a stored correction."""
        n_centres = len(record["centres"])
        shapes = {
            "scale": (n_features,),
            "centres": (n_centres, n_features),
            "weights": (n_centres,),
        }
        scale, centres, weights = (
            read_numbers(f"a correction's {key}", record[key], shape)
            for key, shape in shapes.items()
        )
        check_positive("a correction's scale", scale.min())
        return cls(scale, centres, weights)


def fit_correction(
    cohort: Cohort,
    features: Pipeline,
    score_rows: Callable[[np.ndarray], np.ndarray],
    threshold: float,
) -> Correction:
    """Lift the rows of seizures over the threshold, and push the others under it."""
    others, seizures, scaler = cohort.draw_by_score(features, score_rows, _MAX_OTHERS)
    shown, count = [], max(1, _MAX_SEIZURE_ROWS // max(1, len(seizures)))
    for rows in seizures:
        scores = score_rows(rows)
        rows = rows[scores >= np.quantile(scores, _SEIZURE_QUANTILE)]
        shown.append(rows[:: -(-len(rows) // count)])
    rows = np.concatenate([*shown, others])
    is_ictal = np.arange(len(rows)) < len(rows) - len(others)
    margin = _MARGIN * abs(threshold - score_rows(scaler.mean_[np.newaxis])[0])
    errors = threshold + np.where(is_ictal, margin, -margin) - score_rows(rows)
    errors = np.where(is_ictal, errors.clip(min=0), errors.clip(max=0))
    scale = scaler.scale_ * np.sqrt(rows.shape[1] / _GAMMA_SCALE)
    scaled = (rows / scale).round(5)  # which keeps the stored file small
    model = KernelRidge(alpha=_RIDGE, kernel="rbf", gamma=1)
    # Each round adds the seizure-free rows that are still furthest from their aim.
    is_centre, remaining = is_ictal.copy(), errors
    for _ in range(_N_ROUNDS):
        worst = np.argsort(np.where(is_centre, np.inf, remaining), kind="stable")
        is_centre[worst[:_ROWS_PER_ROUND]] = True
        remaining = errors - model.fit(scaled[is_centre], errors[is_centre]).predict(
            scaled
        )
    return Correction(scale, scaled[is_centre], model.dual_coef_)
