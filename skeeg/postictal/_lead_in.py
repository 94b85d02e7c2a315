"""The lead-in: the last seconds of a seizure whose end was marked early."""

from dataclasses import replace
from functools import partial

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from skeeg.postictal._analysis import SuppressionAnalysis
from skeeg.postictal._decoding import (
    MAX_DELAY,
    RINGING,
    Decoder,
    find_end,
    first_run,
    is_assessable,
)

# µV from peak to peak in the median lead. Suppression is under 10, though single
# seconds of it pass that; activity is twice that limit.
_QUIET, _ACTIVE = 15.0, 20.0
_CONTRAST = 3.0  # the swings of low-voltage waking EEG are mostly smaller
_QUIET_SECONDS = 4  # a shorter pause may lie between the last clonic bursts
LEAD_IN_SECONDS = MAX_DELAY + 2 * _QUIET_SECONDS  # how many `find_lead_in` needs
# Bursts of slow waves are up to 7 s apart in the simulator. So after activity, a quiet
# stretch of under 8 s gives only a bound.
_MIN_LATE = 8
_SMEAR = 3  # seconds; one is lost to rounding at each end, and one to the filters


def find_lead_in(spans: np.ndarray, live: np.ndarray) -> int:
    """Count the seconds of generalised activity before the EEG first falls quiet.

    ``spans`` holds the µV from peak to peak of each lead's first seconds.
    """
    n = spans.shape[1]
    level = np.ma.median(np.ma.array(spans, mask=~live[:, :n]), axis=0).filled(np.nan)
    level[~is_assessable(live.mean(axis=0))[:n]] = np.nan
    runs = sliding_window_view(np.r_[level, [np.nan] * _QUIET_SECONDS], _QUIET_SECONDS)
    is_quiet = (np.median(runs, axis=1) < _QUIET) & (runs.max(axis=1) < _ACTIVE)
    start = is_quiet.argmax()
    active = np.flatnonzero(level[:start] > _ACTIVE)
    if not len(active) or active[-1] >= MAX_DELAY:
        return 0
    # Unlike an artifact within suppression, a seizure is there from the first seconds
    # that can be judged, fills a good part of the time, and dwarfs what follows.
    is_early = np.isfinite(level[: active[0]]).sum() < 2
    is_dense = active[-1] < 3 * len(active)
    is_large = np.nanmean(level[: active[-1] + 1]) > _CONTRAST * np.median(runs[start])
    return int(active[-1]) + 1 if is_early and is_dense and is_large else 0


def read_delay(live_fraction: np.ndarray, amplitude: np.ndarray) -> int:
    """Count the seconds of a lead-in, which have an amplitude but no live leads."""
    is_lead_in = (live_fraction == 0) & (amplitude > 0)
    return int(np.flatnonzero(is_lead_in).max(initial=-1)) + 1


def time_suppression(
    log_odds: np.ndarray,
    live_fraction: np.ndarray,
    amplitude: np.ndarray,
    decode: Decoder,
) -> SuppressionAnalysis:
    """Time the suppression after any lead-in. ``amplitude`` is the median lead's."""
    if not (delay := read_delay(live_fraction, amplitude)):
        return find_end(log_odds, live_fraction, decode)
    odds, live, amplitude = (v[delay:] for v in (log_odds, live_fraction, amplitude))
    shown = np.r_[np.full(delay, np.inf), odds]
    # A filter in an earlier step rings after the seizure, which is no recovery.
    found = find_end(np.r_[odds[:RINGING].clip(max=0), odds[RINGING:]], live, decode)
    if found.duration >= _MIN_LATE:
        return replace(found, log_odds=shown, delay=delay)
    # Suppression may last for as long as the EEG stays about this small.
    first = amplitude[is_assessable(live)][:_MIN_LATE]
    is_larger = amplitude - _CONTRAST * np.quantile(first, 0.25)
    is_larger[:RINGING] = 0
    small = find_end(is_larger, live, partial(first_run, seconds=3))
    at_most = max(found.at_most, small.at_most) + _SMEAR
    return SuppressionAnalysis(0, at_most, 0, shown, delay, is_ambiguous=True)
