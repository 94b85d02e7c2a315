"""From epochs staged one by one to a plausible hypnogram."""

import math
from typing import Any

import numpy as np
import pandas as pd

from skeeg._core import STAGES, UNSCORED, check_stages

# Transition probabilities from a row's stage to a column's, in 30 s. They come from
# five scorers on each of the 80 nights of the Dreem Open Datasets (Guillot et al.
# 2020).
_TRANSITIONS = np.array(
    [
        [0.879, 0.1089, 0.0074, 0.0001, 0.0046],
        [0.1234, 0.4492, 0.3973, 0.0006, 0.0295],
        [0.0305, 0.0208, 0.9155, 0.025, 0.0083],
        [0.0117, 0.0024, 0.0792, 0.9062, 0.0006],
        [0.0218, 0.0122, 0.0095, 0.0001, 0.9564],
    ]
)
_WINDOW = 6  # epochs: the "three-minute rule"


def transitions(epoch_length: float) -> np.ndarray:
    """Return the matrix of transition probabilities from one epoch to the next."""
    per_30 = _TRANSITIONS / _TRANSITIONS.sum(axis=1, keepdims=True)
    n_steps, identity = math.ceil(epoch_length / 30), np.eye(len(STAGES))
    step = identity + (per_30 - identity) * epoch_length / 30 / n_steps
    return np.linalg.matrix_power(step, n_steps)


def clamp_scored(log_evidence: np.ndarray, given: np.ndarray) -> np.ndarray:
    """Make the stage of each scored epoch certain."""
    certain = np.where(given[:, np.newaxis] == STAGES, 0, -np.inf)
    return np.where(given[:, np.newaxis] == UNSCORED, log_evidence, certain)


def viterbi(log_evidence: np.ndarray, epoch_length: float) -> np.ndarray:
    """Return the likeliest stages, given ``(n_epochs, 5)`` log-likelihoods."""
    log_transitions = np.log(transitions(epoch_length))
    backpointers = np.zeros(log_evidence.shape, dtype=int)
    best = log_evidence[0]
    for i in range(1, len(log_evidence)):
        scores = best[:, np.newaxis] + log_transitions
        backpointers[i] = scores.argmax(axis=0)
        best = scores.max(axis=0) + log_evidence[i]
    path = [int(best.argmax())]
    for row in backpointers[:0:-1].tolist():
        path.append(row[path[-1]])
    return np.array(STAGES)[path[::-1]]


def forward_backward(log_evidence: np.ndarray, epoch_length: float) -> np.ndarray:
    """Return each epoch's probabilities, given the evidence of the whole night."""
    evidence = np.exp(log_evidence - log_evidence.max(axis=1, keepdims=True))
    matrix, proba = transitions(epoch_length), evidence.copy()
    for i in range(1, len(proba)):
        proba[i] *= (proba[i - 1] / proba[i - 1].sum()) @ matrix
    backward = np.ones(len(STAGES))
    for i in range(len(proba) - 2, -1, -1):
        backward = matrix @ (evidence[i + 1] * backward / backward.sum())
        proba[i] *= backward
    return proba / proba.sum(axis=1, keepdims=True)


def smooth_stages(stages: Any, *, keep: Any = None) -> tuple[np.ndarray, pd.DataFrame]:
    """Apply the paper's smoothing rules to a hypnogram, and report their findings.

    A lone epoch within six of W, or of R, takes their stage. N3 straight after W, N1
    or R is held impossible, and its first epoch becomes N2. N3 to N1 is only reported.

    Parameters
    ----------
    stages : array-like of shape (n_epochs,)
        W, N1, N2, N3, R or ``?``, in order. Unscored epochs stay unscored.
    keep : array-like of bool of shape (n_epochs,), optional
        The epochs that must not change, such as those that a person scored.

    Returns
    -------
    stages : ndarray of shape (n_epochs,)
        The smoothed hypnogram.
    report : pandas.DataFrame
        A line for each finding: its ``epoch``; its ``kind``, "isolated", "impossible"
        or "irregular"; the ``previous`` stage; the ``stage`` found; and the ``result``.

    Examples
    --------
    >>> from skeeg.sleep import smooth_stages
    >>> stages, report = smooth_stages("W W N2 W W W N3 N3 N1".split())
    >>> print(*stages)
    W W W W W W N2 N3 N1
    >>> report[["epoch", "kind"]].to_numpy().tolist()
    [[2, 'isolated'], [6, 'impossible'], [8, 'irregular']]
    """
    given = check_stages(stages, "stages").tolist()
    fixed = np.zeros(len(given), dtype=bool) if keep is None else np.asarray(keep)
    if fixed.dtype != bool or fixed.shape != (len(given),):
        raise ValueError(
            f"keep must be {len(given)} booleans, one an epoch; got {fixed.dtype} of "
            f"shape {fixed.shape}."
        )
    out, findings = list(given), []

    def apply_rule(i: int, kind: str, stage: str) -> None:
        result = out[i] if fixed[i] else stage
        findings.append((i, kind, out[i - 1], out[i], result))
        out[i] = result

    for i in range(1, len(given) - 1):
        major = given[i - 1]
        if major in ("W", "R") and given[i] not in (major, UNSCORED):
            starts = range(max(0, i - _WINDOW + 2), i)
            counts = [given[s : s + _WINDOW].count(major) for s in starts]
            if _WINDOW - 1 in counts:
                apply_rule(i, "isolated", major)
    for i in range(1, len(out)):
        if out[i] == "N3" and out[i - 1] in ("W", "N1", "R"):
            apply_rule(i, "impossible", "N2")
        elif (out[i - 1], out[i]) == ("N3", "N1"):
            apply_rule(i, "irregular", "N1")
    columns = ["epoch", "kind", "previous", "stage", "result"]
    return np.array(out, dtype="U2"), pd.DataFrame(sorted(findings), columns=columns)
