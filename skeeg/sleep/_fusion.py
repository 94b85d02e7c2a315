"""Staging a night by combining a prior, personal rules and the scored epochs."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import cho_factor, cho_solve
from scipy.spatial.distance import cdist
from scipy.special import softmax
from sklearn.base import BaseEstimator, clone
from sklearn.frozen import FrozenEstimator
from sklearn.utils.validation import has_fit_parameter

from skeeg._core import STAGES, UNSCORED, ignoring_warnings, seeded
from skeeg.sleep._labels import has_enough
from skeeg.sleep._night import add_context, standardise
from skeeg.sleep._personalized import PROBA_EPSILON, PersonalizedStager, stage_proba
from skeeg.sleep._smoothing import (
    clamp_scored,
    forward_backward,
    smooth_stages,
    viterbi,
)
from skeeg.sleep._symbolic import SymbolicFusionStager

_PRIOR_WEIGHT, _RULES_WEIGHT = 0.7, 0.4  # weights of their log-probabilities
# Unscored epochs with a probability over this are pseudo-labelled, to fit the rules.
_MIN_CONFIDENCE = 0.8
_MAX_PSEUDO_LABELS = 30  # for each stage
_SCORED_WEIGHT = 5.0  # a scored epoch's weight, against 1 for a pseudo-label
_GENERATIONS = 30  # fewer than the default, as many epochs converge sooner
# The correction's RBF kernel. The length scale divides the mean squared difference.
_GP_VARIANCE, _GP_LENGTH_SCALE = 2.0, 0.4
# Neighbouring epochs are not independent, so smoothing makes probabilities too
# confident. This softens them.
_TEMPERATURE = 2.5


@dataclass(frozen=True)
class Staged:
    """A night's good epochs, staged. ``proba`` is in the order of `STAGES`."""

    stages: np.ndarray
    proba: np.ndarray  # after smoothing
    rules: BaseEstimator | None  # the personal classifier; None with too few labels
    table: np.ndarray  # that classifier's input
    steps: dict[str, np.ndarray]  # the stages after each step, from "rules" on


def stage_without_prior(
    table: np.ndarray, given: np.ndarray, stager: PersonalizedStager
) -> Staged:
    """Stage from the scored epochs alone."""
    stages = stager.fit(table, given).predict(table)
    averaged = add_context(table, stager.context, stager.epoch_length)
    rules_proba = stage_proba(stager.estimator_, averaged, STAGES)
    proba = _calibrate(clamp_scored(np.log(rules_proba + PROBA_EPSILON), given), stager)
    steps = {"rules": _argmax_stages(rules_proba)}
    return Staged(stages, proba, stager.estimator_, averaged, steps)


def stage_with_prior(
    table: np.ndarray, given: np.ndarray, prior: np.ndarray, stager: PersonalizedStager
) -> Staged:
    """Fit rules to scored and pseudo-labelled epochs; combine them with the prior."""
    averaged = add_context(table, stager.context, stager.epoch_length)
    standardised = np.hstack([standardise(table), standardise(averaged)])
    log_prior = _PRIOR_WEIGHT * np.log(prior + PROBA_EPSILON)
    correct = _Correction(standardised[:, standardised.any(axis=0)], given)
    proba = forward_backward(
        clamp_scored(correct(log_prior), given), stager.epoch_length
    )
    rules = _fit_rules(averaged, given, proba, stager)
    rules_proba = prior if rules is None else stage_proba(rules, averaged, STAGES)
    joint = log_prior + _RULES_WEIGHT * np.log(rules_proba + PROBA_EPSILON)
    evidence = clamp_scored(corrected := correct(joint), given)
    if stager.smoothing == "viterbi":
        stages = viterbi(evidence, stager.epoch_length)
    elif stager.smoothing == "rules":
        stages = smooth_stages(_argmax_stages(evidence), keep=given != UNSCORED)[0]
    else:
        stages = _argmax_stages(evidence)
    steps = {"rules": rules_proba, "prior": joint, "scored epochs": corrected}
    step_stages = {name: _argmax_stages(scores) for name, scores in steps.items()}
    return Staged(stages, _calibrate(evidence, stager), rules, averaged, step_stages)


def _argmax_stages(scores: np.ndarray) -> np.ndarray:
    return np.array(STAGES)[scores.argmax(axis=1)]


def _calibrate(evidence: np.ndarray, stager: PersonalizedStager) -> np.ndarray:
    if stager.smoothing != "viterbi":
        return softmax(evidence, axis=1)
    proba = forward_backward(evidence, stager.epoch_length) ** (1 / _TEMPERATURE)
    return proba / proba.sum(axis=1, keepdims=True)


def _fit_rules(
    table: np.ndarray, given: np.ndarray, proba: np.ndarray, stager: PersonalizedStager
) -> BaseEstimator | None:
    if isinstance(stager.estimator, FrozenEstimator):
        return stager.estimator
    rng, labels = np.random.default_rng(stager.random_state), given.copy()
    weights = np.where(given == UNSCORED, 1, _SCORED_WEIGHT)
    for stage, column in zip(STAGES, proba.T, strict=True):
        confident = np.flatnonzero((column > _MIN_CONFIDENCE) & (given == UNSCORED))
        drawn = rng.permutation(confident)[:_MAX_PSEUDO_LABELS]
        labels[drawn] = stage
        weights[drawn] = np.sqrt(len(confident) / max(len(drawn), 1))
    if not has_enough(labels):  # as when the whole recording is wake
        return None
    rules = SymbolicFusionStager(n_generations=_GENERATIONS)
    rules = seeded(rules if stager.estimator is None else clone(stager.estimator), rng)
    # Our rules get the unscored epochs too, to measure each parameter's spread.
    rows = (labels != UNSCORED) | isinstance(rules, SymbolicFusionStager)
    options = {"sample_weight": weights[rows]}
    # The prior covers a stage that has no epochs.
    with ignoring_warnings("No epoch is scored as"):
        takes_weights = has_fit_parameter(rules, "sample_weight")
        return rules.fit(table[rows], labels[rows], **options if takes_weights else {})


class _Correction:
    """Moves log-probabilities toward the scored epochs' stages, where epochs are alike.

    It is a Gaussian process classifier with the log-probabilities as its mean. It
    changes nothing where they are right already, and counts for more as a stage gains
    scored epochs.
    """

    def __init__(self, standardised: np.ndarray, given: np.ndarray) -> None:
        self._scored = np.flatnonzero(given != UNSCORED)
        self._one_hot = given[self._scored, np.newaxis] == STAGES
        distances = cdist(standardised, standardised[self._scored], "sqeuclidean")
        self._kernel = _GP_VARIANCE * np.exp(
            -distances / _GP_LENGTH_SCALE / max(1, standardised.shape[1])
        )

    def __call__(self, evidence: np.ndarray) -> np.ndarray:
        if not len(self._scored):
            return evidence
        gram, weights = self._kernel[self._scored], np.zeros(self._one_hot.shape)
        # The loss's curvature is at most 1/2, so these steps always converge.
        hessian_bound = cho_factor(np.eye(len(gram)) + gram / 2)
        for _ in range(30):
            proba = softmax(evidence[self._scored] + gram @ weights, axis=1)
            weights += cho_solve(hessian_bound, self._one_hot - proba - weights)
        return evidence + self._kernel @ weights
