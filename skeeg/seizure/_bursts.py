"""Brief, generalised bursts, which the smoothing of scores would get wrong.

An absence is too brief to outlast the smoothing. A few single discharges in a row do
outlast it, and are no seizure.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.fft import irfft, rfft
from scipy.ndimage import uniform_filter1d

from skeeg._core import merge_spans
from skeeg.seizure._alarm import pool
from skeeg.seizure._channel_scores import ChannelScores

# An absence is generalised spike-and-wave at 2.5-5.5 Hz for 3 s or more. The limits are
# a little wider, as the rhythm slows and its ends fade. A longer one needs no help.
_FREQUENCIES, _SECONDS = (2.2, 5.5), (2.5, 16)
_MARGIN = 14  # seconds that are read on each side, for the amplitude round a burst
_QUIET_QUANTILE = 0.3  # of the amplitude over time; absences can come in clusters
# Amplitudes over those round the burst. These and the limits of the autocorrelation
# are set by hand, from real and made absences and from bursts in EEG without any.
_MIN_WINDOW_RISE, _MIN_RISE, _MIN_SPIKE_RISE, _MIN_DISCHARGE_RISE = 1.4, 2.0, 1.8, 4.0
_MIN_PERIODICITY, _MIN_SPIKE_PERIODICITY = 0.35, 0.15
_EDGE = 0.3  # of a burst's highest amplitude; the slowing round it is under that
_MAX_GAP = 0.6  # seconds within a burst
_PAUSE = np.array([0, 2])  # an absence that goes on after so many seconds is one


class Bursts(NamedTuple):
    """Onsets and offsets in seconds."""

    absences: np.ndarray  # to the second
    discharges: np.ndarray


def find_bursts(found: ChannelScores) -> Bursts:
    """Look at the loud windows that the classifier takes for a seizure."""
    ratios = pool(found.amplitude_ratios, 0.5)
    size = 2 * round(2 * _MARGIN / found.step) + 1
    around = pd.Series(ratios).rolling(size, 1, center=True).quantile(_QUIET_QUANTILE)
    is_loud = ratios > _MIN_WINDOW_RISE * around.to_numpy()
    absences, discharges = [], []
    for onset, offset in merge_spans(found.spans[is_loud & (pool(found.scores) > 0)]):
        first = np.floor(max(0, onset - _MARGIN))
        x = found.read(first, offset + _MARGIN)
        if not len(x := x[np.isfinite(x).mean(axis=1) > 0.5]):
            continue
        stretch = _Stretch(x, found.rate)
        for start, stop in stretch.loud_parts():
            span = first + np.array([start, stop]) / found.rate
            if span[0] < offset and span[1] > onset:
                if stretch.is_absence(start, stop):
                    absences.append(span.round().clip(0, found.duration) + _PAUSE)
                elif stretch.is_discharge(start, stop):
                    discharges.append(span)
    joined, discharged = (
        merge_spans(np.reshape(s, (-1, 2))) for s in (absences, discharges)
    )
    return Bursts(joined - _PAUSE, discharged)


class _Stretch:
    """Some seconds of EEG, with their amplitude over that of their quiet time."""

    def __init__(self, x: np.ndarray, rate: float) -> None:
        self.rate, self.is_lost, self.x = rate, np.isnan(x), np.nan_to_num(x)
        self.sharpness = np.abs(np.diff(np.pad(self.x, [(0, 0), (1, 1)], "edge"), 2))
        self.waves = self._relative_amplitude(self.x)
        self.spikes = self._relative_amplitude(self.sharpness)
        self.envelope = np.nan_to_num(pool(self.waves.T))

    def _relative_amplitude(self, x: np.ndarray) -> np.ndarray:
        power = uniform_filter1d(x**2, max(1, round(self.rate / 2)))
        amplitude = np.where(self.is_lost, np.nan, np.sqrt(power.clip(1e-12)))
        return amplitude / pool(amplitude, _QUIET_QUANTILE)[:, np.newaxis]

    def loud_parts(self) -> list[tuple[int, int]]:
        """Return the first and last time points of each."""
        return [
            (start + first, start + last)
            for start, stop in self._runs(self.envelope > _MIN_RISE)
            for part in [self.envelope[start:stop]]
            for first, last in self._runs(part > _EDGE * np.quantile(part, 0.9))
        ]

    def _runs(self, is_on: np.ndarray) -> np.ndarray:
        edges = np.flatnonzero(np.diff(is_on, prepend=False, append=False))
        gap = np.array([0, round(_MAX_GAP * self.rate)])
        return merge_spans(edges.reshape(-1, 2) + gap) - gap

    def is_discharge(self, start: int, stop: int) -> bool:
        """Whether a part is large, and too brief for a seizure."""
        is_brief = stop - start < _SECONDS[0] * self.rate
        return bool(is_brief and self.envelope[start:stop].max() > _MIN_DISCHARGE_RISE)

    def is_absence(self, start: int, stop: int) -> bool:
        """Whether a part is generalised spike-and-wave, as long as an absence."""
        if not _SECONDS[0] <= (stop - start) / self.rate <= _SECONDS[1]:
            return False
        rise = np.nan_to_num(self.waves[:, start:stop]).mean(axis=1)
        if np.median(rise) < _MIN_RISE:
            return False
        # The spikes are clearest in the first seconds, and the rhythm is steadiest.
        part = (
            rise >= np.median(rise),
            slice(start, min(stop, start + round(4 * self.rate))),
        )
        if np.nan_to_num(self.spikes[part]).mean() < _MIN_SPIKE_RISE:
            return False
        first, last = (int(self.rate / frequency) for frequency in _FREQUENCIES[::-1])
        by_waves, by_spikes = (
            _autocorrelation(x)[first : last + 2]
            for x in (self.x[part], uniform_filter1d(self.sharpness[part], 3))
        )
        lag = by_waves.argmax()
        return bool(
            0 < lag < len(by_waves) - 1
            and by_waves[lag] > _MIN_PERIODICITY
            and by_spikes[max(0, lag - 2) : lag + 3].max() > _MIN_SPIKE_PERIODICITY
        )


def _autocorrelation(x: np.ndarray) -> np.ndarray:
    """Return the mean over channels."""
    x = x - x.mean(axis=1, keepdims=True)
    covariances = irfft(np.abs(rfft(x, 2 * x.shape[1])) ** 2)
    return (covariances / covariances[:, :1].clip(1e-12)).mean(axis=0)
