"""A running background: the recent past of a recording, without its seizures."""

from typing import NamedTuple

import numpy as np

from skeeg._core import (
    WIDE,
    aligned,
    clip,
    helper,
    kernel,
    load,
    splat,
    store,
    where_less,
    zero,
)
from skeeg._signals._dead_time import find_dead
from skeeg._signals._facts import CHANNEL, EVERY_CHANNEL, ROW
from skeeg._signals._labelled import LabelledArray

BACKGROUND_SECONDS = 300.0
_LAG = 20.0  # seconds; the lag keeps a low-amplitude onset out of the background
_ADAPTATION_TIME = 1800.0  # seconds until a changed amplitude is the new background
# A window is an outlier beyond these multiples of the background's amplitude.
_HIGH_RATIO, _LOW_RATIO = 2.0, 0.25
_MIN_WINDOWS = 2
_NO_SIGNAL = 0.5  # µV of standard deviation: an amplifier's noise, and no EEG
TARGET_AMPLITUDE = 20.0  # µV, to which a background is scaled
# Limits of a window's amplitude, relative to its background. Without the upper one, a
# seizure larger than any in training would fall outside the learnt range of the
# features, and be missed.
_MAX_RATIO, _MIN_RATIO = 6.0, 0.05
# A change of gain: so many seconds on end beyond this ratio, at which the spectrum's
# shape stays within these limits. Set by hand, on real seizures and made changes.
_GAIN_SECONDS, _MIN_GAIN, _SHAPE_LIMITS = 40.0, 1.4, (0.2, 0.1)
# What `_track_gain` keeps: the background's shape, and sums over the current run.
_N_TAKEN, _USUAL_SHAPE, _N_RUN, _RUN_GAIN, _RUN_SHAPE = 0, 1, 3, 4, 5


def measure_amplitudes(windows: np.ndarray) -> np.ndarray:
    """Return standard deviations along the last axis, after linear detrending."""
    windows = np.asarray(windows)
    centred = windows - windows.mean(axis=-1, keepdims=True)
    ramp = np.linspace(-1, 1, centred.shape[-1])
    drift = np.einsum("...t,t", centred, ramp) ** 2 / (ramp @ ramp)
    power = np.einsum("...t,...t", centred, centred) - drift
    return np.sqrt(np.maximum(power, 0) / len(ramp))


def measure_shapes(windows: np.ndarray) -> np.ndarray:
    """Return the log Hjorth mobility of each row, and of its slope."""
    powers = np.empty((len(windows), 3))
    _difference_powers(np.ascontiguousarray(windows, np.float64), powers)
    return np.diff(np.log(powers + 1e-12)) / 2


@kernel
def _difference_powers(windows: np.ndarray, out: np.ndarray) -> None:
    for row in range(len(windows)):
        x, total, values, slopes, bends = windows[row], 0.0, 0.0, 0.0, 0.0
        for t in range(2, len(x)):
            total += x[t]
            values += x[t] ** 2
            slopes += (x[t] - x[t - 1]) ** 2
            bends += (x[t] - 2 * x[t - 1] + x[t - 2]) ** 2
        out[row, 0] = max(values - total**2 / max(1, len(x) - 2), 0)
        out[row, 1], out[row, 2] = slopes, bends


def live_amplitudes(windows: LabelledArray) -> np.ndarray:
    """Return ``(n_windows, n_channels)`` amplitudes; NaN where any time is lost."""
    amplitudes = measure_amplitudes(windows)
    amplitudes[amplitudes < _NO_SIGNAL] = np.nan
    lost = np.r_[windows._facts.lost, find_dead(np.asarray(windows), windows.sfreq)]
    everywhere = lost[:, CHANNEL] == EVERY_CHANNEL
    amplitudes[lost[everywhere, ROW]] = np.nan
    amplitudes[lost[~everywhere, ROW], lost[~everywhere, CHANNEL]] = np.nan
    return amplitudes


def joint_amplitudes(amplitudes: np.ndarray) -> np.ndarray:
    """Take the median over live channels; NaN unless most channels are live."""
    is_live = np.isfinite(amplitudes).mean(axis=1) > 0.5
    joint = np.full(len(amplitudes), np.nan)
    joint[is_live] = np.nanmedian(amplitudes[is_live], axis=1)
    return joint


def standard_gains(amplitudes: np.ndarray, levels: np.ndarray) -> np.ndarray:
    """Return the gains that scale backgrounds at ``levels`` to the target amplitude.

    A window without a signal is left as it is.
    """
    levels = np.clip(levels, amplitudes / _MAX_RATIO, amplitudes / _MIN_RATIO)
    levels = np.where(amplitudes < _NO_SIGNAL, TARGET_AMPLITUDE, levels)
    return TARGET_AMPLITUDE / levels


class BackgroundSteps(NamedTuple):
    """The result of `Background.follow`, with one entry for each window."""

    levels: np.ndarray  # the background's amplitude at each; NaN while there is none
    is_taken: np.ndarray  # whether each joined the background
    ends: np.ndarray  # for each, how many background windows precede it


class Background:
    """The recent background windows of one channel, or of channels taken together.

    It takes the live windows in order, in batches of any size. Outliers, whose
    amplitude is far above or below the background's, are left out.
    """

    def __init__(self, seconds: float, step: float) -> None:
        self.size = max(_MIN_WINDOWS, round(seconds / step))
        self._lag = min(round(_LAG / step), self.size)
        self._n_to_adapt = round(_ADAPTATION_TIME / step)
        self._n_for_gain = max(_MIN_WINDOWS, round(_GAIN_SECONDS / step))
        self._n_outliers, self._gain_state = 0, np.zeros(_RUN_SHAPE + 2)
        self._amplitudes = np.empty(0)
        self._features: np.ndarray | None = None

    def follow(
        self,
        amplitudes: np.ndarray,
        is_barred: np.ndarray,
        shapes: np.ndarray | None = None,
    ) -> BackgroundSteps:
        """Process the next windows. Barred ones never join the background.

        With their `measure_shapes`, the background follows a change of gain at once.
        """
        n, n_old = len(amplitudes), len(self._amplitudes)
        steps = BackgroundSteps(np.empty(n), np.empty(n, bool), np.empty(n, np.int64))
        pool = np.r_[self._amplitudes, amplitudes]
        limits = self.size, self._lag, self._n_to_adapt, self._n_for_gain
        self._n_outliers = _update_background(
            pool,
            n_old,
            is_barred,
            np.empty((0, 2)) if shapes is None else shapes,
            self._gain_state,
            *limits,
            self._n_outliers,
            np.empty(self.size + 1),
            *steps,
        )
        self._amplitudes = pool[: n_old + steps.is_taken.sum()][-self._buffer_size :]
        return steps

    def subtract(self, features: np.ndarray, steps: BackgroundSteps) -> np.ndarray:
        """Subtract the background's medians from the last batch's features."""
        pool = features[steps.is_taken]
        if self._features is not None:
            pool = np.concatenate([self._features, pool])
        self._features = pool[-self._buffer_size :].copy()
        n_features = features.shape[1]
        columns = np.zeros((len(pool), n_features + -n_features % WIDE))
        columns[:, :n_features] = pool
        medians = np.full((len(features), columns.shape[1]), np.nan)
        _running_medians(columns, steps.ends, aligned((self.size + 1, WIDE)), medians)
        return features - medians[:, :n_features]

    @property
    def _buffer_size(self) -> int:
        return self.size + self._lag


@kernel
def _update_background(
    pool: np.ndarray,
    n_old: int,
    is_barred: np.ndarray,
    shapes: np.ndarray,
    gain_state: np.ndarray,
    size: int,
    lag: int,
    n_to_adapt: int,
    n_for_gain: int,
    n_outliers: int,
    ordered: np.ndarray,
    levels: np.ndarray,
    is_taken: np.ndarray,
    ends: np.ndarray,
) -> int:
    """Compact ``pool`` in place, to the old amplitudes and the accepted new ones."""
    count, end = n_old, zero()
    for t in range(len(levels)):
        while end < count - min(lag, count // 2):  # early on, the lag is shorter
            _slide_sorted(ordered, pool, end, size)
            end += 1
        amplitude, level = pool[n_old + t], _sorted_median(ordered, min(end, size))
        # A background that is not full yet may be an artifact, so low-amplitude
        # windows are accepted until it is full.
        is_low = end >= size and amplitude < _LOW_RATIO * level
        is_outlier = is_low or amplitude > _HIGH_RATIO * level
        # Count down instead of resetting, so that the count survives a brief drop in
        # a seizure's amplitude.
        n_outliers = (
            min(n_outliers + 1, n_to_adapt + size)
            if is_outlier
            else max(n_outliers - 3, 0)
        )
        is_taken[t] = not is_barred[t] and (not is_outlier or n_outliers > n_to_adapt)
        levels[t], ends[t] = level, end
        if is_taken[t]:
            pool[count] = amplitude
            count += 1
        if len(shapes):
            gain = _track_gain(
                gain_state, amplitude / level, shapes[t], is_taken[t], size, n_for_gain
            )
            if gain != 1:
                n_outliers = 0
                for i in range(count):
                    pool[i] *= gain
                for i in range(min(end, size)):
                    ordered[i] *= gain
    return n_outliers


@helper
def _track_gain(
    state: np.ndarray,
    ratio: float,
    shape: np.ndarray,
    is_taken: bool,
    size: int,
    n_needed: int,
) -> float:
    """Take in a window. Return the factor of a change of gain that it confirms, or 1.

    A seizure changes the spectrum's shape, and a change of gain does not.
    """
    change = np.log(ratio)
    is_off = abs(change) > np.log(_MIN_GAIN)
    if not is_off or change * state[_RUN_GAIN] < 0 or state[_N_RUN] == n_needed:
        for i in range(_N_RUN, len(state)):
            state[i] = 0
    if not is_off:
        state[_N_TAKEN] = min(state[_N_TAKEN] + is_taken, size)
        for k in range(2 * is_taken):
            usual = _USUAL_SHAPE + k
            state[usual] += (shape[k] - state[usual]) / state[_N_TAKEN]
        return 1.0
    state[_N_RUN] += 1
    state[_RUN_GAIN] += change / n_needed
    is_gain = state[_N_RUN] == n_needed
    for k in range(2):
        state[_RUN_SHAPE + k] += (shape[k] - state[_USUAL_SHAPE + k]) / n_needed
        is_gain &= abs(state[_RUN_SHAPE + k]) < _SHAPE_LIMITS[k]
    return np.exp(state[_RUN_GAIN]) if is_gain else 1.0


@kernel
def _running_medians(
    columns: np.ndarray, ends: np.ndarray, ordered: np.ndarray, out: np.ndarray
) -> None:
    """Write each column's median of the ``size`` values before each of ``ends``.

    A vector of columns is kept in order without a branch: the oldest value is dropped
    by shifting all that are not under it, and the new one sinks in by clipping.
    """
    size, width = len(ordered) - 1, columns.shape[1]
    for column in range(0, width, WIDE):
        ordered[:] = np.inf
        end = zero()
        for t in range(len(ends)):
            while end < ends[t]:
                new = load(columns, end * width + column)
                previous = splat(-np.inf)
                old = splat(np.inf)
                if end >= size:
                    old = load(columns, (end - size) * width + column)
                here = load(ordered, 0)
                for i in range(min(end + 1, size)):
                    following = load(ordered, (i + 1) * WIDE)
                    kept = where_less(here, old, here, following)
                    store(ordered, i * WIDE, clip(new, previous, kept))
                    previous = kept
                    here = following
                end += 1
            n = min(end, size)
            if n >= _MIN_WINDOWS:
                low = load(ordered, (n - 1) // 2 * WIDE)
                high = load(ordered, n // 2 * WIDE)
                store(out, t * width + column, (low + high) * splat(0.5))


@helper
def _slide_sorted(ordered: np.ndarray, values: np.ndarray, at: int, size: int) -> None:
    """Insert ``values[at]`` in sorted order, and drop the oldest beyond ``size``."""
    n, new = min(at + 1, size), values[at]
    position = n - 1
    if at >= size:
        position = 0
        for i in range(n):
            position += ordered[i] < values[at - size]
    while position > 0 and ordered[position - 1] > new:
        ordered[position] = ordered[position - 1]
        position -= 1
    while position < n - 1 and ordered[position + 1] < new:
        ordered[position] = ordered[position + 1]
        position += 1
    ordered[position] = new


@helper
def _sorted_median(ordered: np.ndarray, n: int) -> float:
    return (
        (ordered[(n - 1) // 2] + ordered[n // 2]) / 2 if n >= _MIN_WINDOWS else np.nan
    )
