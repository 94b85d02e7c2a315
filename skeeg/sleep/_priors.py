"""Prior probabilities of a night's stages, before any of its epochs is scored.

Each prior is an array of shape (n_good_epochs, 5), in the order of `STAGES`.
"""

import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from types import ModuleType
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import softmax
from sklearn.base import BaseEstimator
from sklearn.linear_model import LogisticRegression

from skeeg._core import STAGES, UNSCORED, import_extra, warn
from skeeg._signals import Facts, label
from skeeg.preprocessing import Resampler
from skeeg.sleep._night import add_context, clip_outliers, standardise
from skeeg.sleep._personalized import stage_proba
from skeeg.sleep._read_night import Night
from skeeg.sleep._rules import PARAMETERS, STAGE_CENTROIDS

_SPELLINGS = {"WAKE": "W", "REM": "R"}
_WIDE_CONTEXT = 300.0  # seconds


def import_yasa() -> ModuleType:
    """Import YASA, or say what to install."""
    return import_extra("yasa", "yasa")


def yasa_prior(night: Night) -> np.ndarray:
    """Run YASA's stager on the first channel of each role, as it takes no more."""
    yasa, mne = import_yasa(), import_extra("mne", "yasa")
    roles = {role: picks[0] for role, picks in night.roles.items() if picks}
    signals = np.concatenate(np.asarray(night.epochs)[:, [*roles.values()]], axis=1)
    # At a fractional rate the epochs were rounded, and must not drift apart.
    rate = night.epochs.shape[2] / 30
    if rate <= 80:  # which YASA refuses
        faster = Resampler(100).transform(label(signals[np.newaxis], Facts(rate)))
        signals, rate = np.asarray(faster)[0], 100
    # Older MNE would take a channel named "eeg" for a channel type.
    names = {f"{role}_name": f"{role} 1" for role in roles}
    if len(night.good) < 10:  # which YASA would only log
        warn(
            f"{night.name} has under five minutes to stage, too few for YASA's prior "
            "to be reliable."
        )
    with warnings.catch_warnings(), mne.use_log_level("error"), _silence_logger("yasa"):
        # YASA's pickles are from an older scikit-learn, which warns of them.
        warnings.simplefilter("ignore")
        raw = mne.io.RawArray(
            1e-6 * signals, mne.create_info([*names.values()], rate, "eeg")
        )
        stager = yasa.SleepStaging(raw, **names)
        return _in_stage_order(stager.predict().proba)


@contextmanager
def _silence_logger(name: str) -> Iterator[None]:
    logger, reject_all = logging.getLogger(name), logging.Filter("no such logger")
    logger.addFilter(reject_all)
    try:
        yield
    finally:
        logger.removeFilter(reject_all)


def read_probabilities(given: Any, night: Night) -> np.ndarray:
    """Check another stager's probabilities for every epoch; keep the good epochs'."""
    table = _in_stage_order(given)
    if not 0 <= len(table) - len(night.onsets) <= 1:  # a last partial epoch is usual
        raise ValueError(
            f"{night.name} has {len(night.onsets)} epochs, and its prior {len(table)}."
        )
    table = table[night.good]
    if not ((table >= 0).all() and np.allclose(table.sum(axis=1), 1, atol=0.05)):
        raise ValueError(
            f"The prior of {night.name} must be probabilities that add up to 1 in each "
            "epoch."
        )
    return table


def _in_stage_order(given: Any) -> np.ndarray:
    # Stagers order their columns in different ways, so an array could be misread.
    if isinstance(given, pd.DataFrame):
        names = [
            _SPELLINGS.get(name, name) for name in given.columns.astype(str).str.upper()
        ]
        if all(names.count(stage) == 1 for stage in STAGES):
            return given.iloc[:, [names.index(stage) for stage in STAGES]].to_numpy(
                float
            )
    raise ValueError(
        "A night's prior must be a DataFrame with a line for each epoch, and the "
        "columns W, N1, N2, N3 and R."
    )


def typical_prior(night: Night, context: float, epoch_length: float) -> np.ndarray:
    """Give probabilities from each epoch's distance to the stages' centroids."""
    standardised = standardise(add_context(night.table, context, epoch_length))
    centroids = np.array([STAGE_CENTROIDS[stage] for stage in STAGES])
    residuals = (standardised[:, np.newaxis] - centroids)[..., standardised.any(axis=0)]
    return softmax(-0.5 * np.square(residuals).sum(axis=2), axis=1)


def prior_features(table: np.ndarray, epoch_length: float) -> np.ndarray:
    """Return the parameters relative to their night: alone, and with their context."""
    parts = []
    for context in (0, 60, _WIDE_CONTEXT):
        averaged = clip_outliers(add_context(table, context, epoch_length))
        # Centre on the range: the median depends on how much of the night is wake.
        low, high = np.quantile(averaged, [0.05, 0.95], axis=0)
        parts.append(
            3 * (averaged - (low + high) / 2) / np.where(high > low, high - low, np.inf)
        )
    return np.hstack(parts)


class CohortPrior:
    """A classifier of epochs, from the parameters that all training nights have."""

    def __init__(
        self,
        classifier: BaseEstimator | None,
        rows: list[np.ndarray],
        stages: list[np.ndarray],
    ) -> None:
        self.is_used = np.all([features.any(axis=0) for features in rows], axis=0)
        table, labels = np.concatenate(rows), np.concatenate(stages)
        is_scored = labels != UNSCORED
        if len(set(labels[is_scored])) < 2:
            raise ValueError(
                "y holds under two stages, so no prior can be learnt. Give each "
                "night's hypnogram, or pass prior=None."
            )
        if classifier is None:
            classifier = LogisticRegression(max_iter=1000)
        self.classifier = classifier.fit(
            table[is_scored][:, self.is_used], labels[is_scored]
        )

    def __call__(self, night: Night, epoch_length: float) -> np.ndarray:
        """Give the night's probabilities."""
        table = prior_features(night.table, epoch_length)
        absent = (self.is_used & ~table.any(axis=0))[: len(PARAMETERS)]
        if absent.any():
            warn(
                f"{night.name} lacks {np.array(PARAMETERS)[absent].tolist()}, on which "
                "the prior was learnt, so its stages are less reliable. Fit on the "
                "same kinds of channel."
            )
        return stage_proba(self.classifier, table[:, self.is_used], STAGES)
