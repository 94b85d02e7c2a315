"""From a prior, a night's own rules and its scored epochs, to its stages."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.linalg import cho_factor, cho_solve
from scipy.spatial.distance import cdist
from scipy.special import softmax
from sklearn.base import clone
from sklearn.frozen import FrozenEstimator
from sklearn.utils.validation import has_fit_parameter

from skeeg._core import STAGES, UNSCORED, ignoring_warnings, seeded
from skeeg.sleep._labels import has_enough
from skeeg.sleep._night import add_context, standardise
from skeeg.sleep._personalized import DOUBT, PersonalizedStager, stage_shares
from skeeg.sleep._smoothing import forward_backward, settle, smooth_stages, viterbi
from skeeg.sleep._symbolic import SymbolicFusionStager

_OF_PRIOR, _OF_RULES = 0.7, 0.4  # weights of their log-probabilities
_SURE, _MOST_LENT = 0.8, 30  # epochs of each stage that the prior labels
_OF_SCORED = 5.0  # a scored epoch's weight, against 1 for the prior's
_GENERATIONS = 30  # fewer than the default, as many epochs converge sooner
_FREEDOM, _REACH = 2.0, 0.4  # the correction's variance, and its kernel's width
# Neighbouring epochs are not independent, so smoothing makes probabilities too
# confident. This softens them.
_TEMPERATURE = 2.5


@dataclass(frozen=True)
class Staged:
    """A night's good epochs, staged. Shares are in the order of `STAGES`."""

    stages: np.ndarray
    shares: np.ndarray  # after smoothing
    rules: Any  # the fitted personal classifier; None if there was nothing to fit it to
    table: np.ndarray  # what it was given
    steps: dict[str, np.ndarray]  # each step's verdict, in order, from "rules" on


def stage_alone(
    table: np.ndarray, given: np.ndarray, stager: PersonalizedStager
) -> Staged:
    """Stage from the scored epochs alone."""
    stages = stager.fit(table, given).predict(table)
    averaged = add_context(table, stager.context, stager.epoch_length)
    found = stage_shares(stager.estimator_, averaged, STAGES)
    shares = _calibrate(settle(np.log(found + DOUBT), given), stager)
    return Staged(stages, shares, stager.estimator_, averaged, {"rules": _best(found)})


def stage_with_prior(
    table: np.ndarray, given: np.ndarray, prior: np.ndarray, stager: PersonalizedStager
) -> Staged:
    """Fit the rules to the scored epochs and the prior's sure ones, and weigh both."""
    averaged = add_context(table, stager.context, stager.epoch_length)
    standard = np.hstack([standardise(table), standardise(averaged)])
    believed = _OF_PRIOR * np.log(prior + DOUBT)
    correct = _Correction(standard[:, standard.any(axis=0)], given)
    first = forward_backward(settle(correct(believed), given), stager.epoch_length)
    rules = _fit_rules(averaged, given, first, stager)
    found = prior if rules is None else stage_shares(rules, averaged, STAGES)
    joint = believed + _OF_RULES * np.log(found + DOUBT)
    evidence = settle(corrected := correct(joint), given)
    if stager.smoothing == "viterbi":
        stages = viterbi(evidence, stager.epoch_length)
    elif stager.smoothing == "rules":
        stages = smooth_stages(_best(evidence), keep=given != UNSCORED)[0]
    else:
        stages = _best(evidence)
    steps = {"rules": found, "prior": joint, "scored epochs": corrected}
    verdicts = {name: _best(shares) for name, shares in steps.items()}
    return Staged(stages, _calibrate(evidence, stager), rules, averaged, verdicts)


def _best(shares: np.ndarray) -> np.ndarray:
    return np.array(STAGES)[shares.argmax(axis=1)]


def _calibrate(evidence: np.ndarray, stager: PersonalizedStager) -> np.ndarray:
    if stager.smoothing != "viterbi":
        return softmax(evidence, axis=1)
    shares = forward_backward(evidence, stager.epoch_length) ** (1 / _TEMPERATURE)
    return shares / shares.sum(axis=1, keepdims=True)


def _fit_rules(
    table: np.ndarray, given: np.ndarray, shares: np.ndarray, stager: PersonalizedStager
) -> Any:
    if isinstance(stager.estimator, FrozenEstimator):
        return stager.estimator
    rng, labels = np.random.default_rng(stager.random_state), given.copy()
    weights = np.where(given == UNSCORED, 1, _OF_SCORED)
    for stage, share in zip(STAGES, shares.T, strict=True):
        sure = np.flatnonzero((share > _SURE) & (given == UNSCORED))
        lent = rng.permutation(sure)[:_MOST_LENT]
        labels[lent], weights[lent] = stage, np.sqrt(len(sure) / max(len(lent), 1))
    if not has_enough(labels):  # as when the whole recording is wake
        return None
    rules = SymbolicFusionStager(n_generations=_GENERATIONS)
    rules = seeded(rules if stager.estimator is None else clone(stager.estimator), rng)
    # Our rules get the unscored epochs too, to measure each parameter's spread.
    rows = (labels != UNSCORED) | isinstance(rules, SymbolicFusionStager)
    options = {"sample_weight": weights[rows]}
    # The prior covers a stage that has no epochs.
    with ignoring_warnings("No epoch is scored as"):
        takes = has_fit_parameter(rules, "sample_weight")
        return rules.fit(table[rows], labels[rows], **options if takes else {})


class _Correction:
    """Moves log-probabilities toward the scored epochs' stages, where epochs are alike.

    It is a Gaussian process classifier with those as its mean: it changes nothing where
    they are right already, and counts for more as a stage gains scored epochs.
    """

    def __init__(self, standard: np.ndarray, given: np.ndarray) -> None:
        self._at = np.flatnonzero(given != UNSCORED)
        self._truth = given[self._at, np.newaxis] == STAGES
        distances = cdist(standard, standard[self._at], "sqeuclidean")
        self._likeness = _FREEDOM * np.exp(
            -distances / _REACH / max(1, standard.shape[1])
        )

    def __call__(self, evidence: np.ndarray) -> np.ndarray:
        if not len(self._at):
            return evidence
        among, weights = self._likeness[self._at], np.zeros(self._truth.shape)
        # The loss's curvature is at most 1/2, so these steps always converge.
        bound = cho_factor(np.eye(len(among)) + among / 2)
        for _ in range(30):
            errors = self._truth - softmax(evidence[self._at] + among @ weights, axis=1)
            weights += cho_solve(bound, errors - weights)
        return evidence + self._likeness @ weights
