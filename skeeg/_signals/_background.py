"""A running background: the recent past of a recording, without its seizures."""

from typing import NamedTuple

import numpy as np

from skeeg._core import helper, kernel
from skeeg._signals._dead_time import find_dead
from skeeg._signals._facts import CHANNEL, EVERY_CHANNEL, ROW
from skeeg._signals._labelled import LabelledArray

BACKGROUND_SECONDS = 300.0
_LAG = 20.0  # seconds; the lag keeps a seizure's quiet start out of the background
_HOLD = 1800.0  # seconds until a changed amplitude becomes the new background
_LOUD, _FAINT = 2.0, 0.25  # times the background's amplitude
_FEWEST = 2  # windows
_NO_SIGNAL = 0.5  # µV of standard deviation: an amplifier's noise, and no EEG
_STANDARD = 20.0  # µV, to which a background is scaled
# Limits of a window's amplitude, relative to its background. Without the upper one, a
# seizure larger than any in training would fall outside the learnt range of the
# features, and be missed.
_LOUDEST, _FAINTEST = 6.0, 0.05


def measure_amplitudes(windows: np.ndarray) -> np.ndarray:
    """Return standard deviations along the last axis, less any steady drift."""
    windows = np.asarray(windows)
    centred = windows - windows.mean(axis=-1, keepdims=True)
    ramp = np.linspace(-1, 1, centred.shape[-1])
    drift = np.einsum("...t,t", centred, ramp) ** 2 / (ramp @ ramp)
    power = np.einsum("...t,...t", centred, centred) - drift
    return np.sqrt(np.maximum(power, 0) / len(ramp))


def live_amplitudes(windows: LabelledArray) -> np.ndarray:
    """Measure ``(n_windows, n_channels)``; NaN where any part is dead or rejected."""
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
    """Return the factors that bring backgrounds at ``levels`` to one amplitude.

    A window without a signal is left as it is.
    """
    levels = np.clip(levels, amplitudes / _LOUDEST, amplitudes / _FAINTEST)
    return _STANDARD / np.where(amplitudes < _NO_SIGNAL, _STANDARD, levels)


class BackgroundSteps(NamedTuple):
    """What a `Background` made of some windows."""

    levels: np.ndarray  # the background's amplitude at each; NaN while there is none
    is_taken: np.ndarray  # whether each joined the background
    ends: np.ndarray  # for each, how many background windows precede it


class Background:
    """The recent ordinary windows of one channel, or of channels taken together.

    It is shown the live windows in order, any number at a time. A window is ordinary
    unless it is far louder or fainter than the background is.
    """

    def __init__(self, seconds: float, step: float) -> None:
        self.size = max(_FEWEST, round(seconds / step))
        self._lag = min(round(_LAG / step), self.size)
        self._hold = round(_HOLD / step)
        self._n_odd = 0
        self._amplitudes = np.empty(0)
        self._features: np.ndarray | None = None

    def follow(self, amplitudes: np.ndarray, is_barred: np.ndarray) -> BackgroundSteps:
        """Process the next windows. Barred ones never join the background."""
        n, n_old = len(amplitudes), len(self._amplitudes)
        steps = BackgroundSteps(np.empty(n), np.empty(n, bool), np.empty(n, np.int64))
        pool = np.r_[self._amplitudes, amplitudes]
        limits = self.size, self._lag, self._hold
        self._n_odd = _follow(
            pool,
            n_old,
            is_barred,
            *limits,
            self._n_odd,
            np.empty(self.size + 1),
            *steps,
        )
        self._amplitudes = pool[: n_old + steps.is_taken.sum()][-self._kept :]
        return steps

    def subtract(self, features: np.ndarray, steps: BackgroundSteps) -> np.ndarray:
        """Take the background's medians off the features of the windows just shown."""
        pool = features[steps.is_taken]
        if self._features is not None:
            pool = np.concatenate([self._features, pool])
        self._features = pool[-self._kept :].copy()
        medians = np.empty((features.shape[1], len(features)))
        columns = np.ascontiguousarray(pool.T, np.float64)
        _medians(columns, steps.ends, np.empty(self.size + 1), medians)
        return features - medians.T

    @property
    def _kept(self) -> int:
        return self.size + self._lag


@kernel
def _follow(
    pool: np.ndarray,
    n_old: int,
    is_barred: np.ndarray,
    size: int,
    lag: int,
    hold: int,
    n_odd: int,
    ordered: np.ndarray,
    levels: np.ndarray,
    is_taken: np.ndarray,
    ends: np.ndarray,
) -> int:
    """Judge the new amplitudes in ``pool``, and append the ordinary ones to the old."""
    count, end = n_old, np.int64(0)
    for t in range(len(levels)):
        while end < count - min(lag, count // 2):  # early on, the lag is shorter
            _slide(ordered, pool, end, size)
            end += 1
        amplitude, level = pool[n_old + t], _middle(ordered, min(end, size))
        # A background that is not full yet may be an artifact, so faint windows are
        # accepted until it is.
        is_faint = end >= size and amplitude < _FAINT * level
        is_odd = is_faint or amplitude > _LOUD * level
        # Count down instead of resetting, so that a lull in a seizure is ridden out.
        n_odd = min(n_odd + 1, hold + size) if is_odd else max(n_odd - 3, 0)
        is_taken[t] = not is_barred[t] and (not is_odd or n_odd > hold)
        levels[t], ends[t] = level, end
        if is_taken[t]:
            pool[count] = amplitude
            count += 1
    return n_odd


@kernel
def _medians(
    columns: np.ndarray, ends: np.ndarray, ordered: np.ndarray, out: np.ndarray
) -> None:
    """Write each column's median of the ``size`` values before each of ``ends``."""
    size = len(ordered) - 1
    for column in range(len(columns)):
        values, end = columns[column], np.int64(0)
        for t in range(len(ends)):
            while end < ends[t]:
                _slide(ordered, values, end, size)
                end += 1
            out[column, t] = _middle(ordered, min(end, size))


@helper
def _slide(ordered: np.ndarray, values: np.ndarray, at: int, size: int) -> None:
    """Insert ``values[at]`` in sorted order, and drop the oldest beyond ``size``."""
    n, new = min(at + 1, size), values[at]
    place = n - 1
    if at >= size:
        place = 0
        for i in range(n):
            place += ordered[i] < values[at - size]
    while place > 0 and ordered[place - 1] > new:
        ordered[place] = ordered[place - 1]
        place -= 1
    while place < n - 1 and ordered[place + 1] < new:
        ordered[place] = ordered[place + 1]
        place += 1
    ordered[place] = new


@helper
def _middle(ordered: np.ndarray, n: int) -> float:
    return (ordered[(n - 1) // 2] + ordered[n // 2]) / 2 if n >= _FEWEST else np.nan
