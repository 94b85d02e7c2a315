"""Zero-phase filters."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise
from typing import Any

import numpy as np
from scipy.signal import butter, iirnotch, tf2sos

from skeeg._core import check_int, check_positive, check_real, count_threads, for_blocks
from skeeg._signals import (
    DerivedRecording,
    Recording,
    Signals,
    check_finite,
    check_length,
    find_dead,
    judge,
)
from skeeg.preprocessing._channelwise import MIN_SECONDS, ChannelwiseStep
from skeeg.preprocessing._zero_phase import ZeroPhase


@lru_cache(maxsize=64)
def band_pass(
    sfreq: float, low: float | None, high: float, order: int = 4
) -> ZeroPhase:
    """Return a band-pass for internal use. A top edge over half the rate is dropped."""
    top = high if high < sfreq / 2 else None
    if low is None and top is None:
        return ZeroPhase(np.array([[1.0, 0, 0, 1, 0, 0]]))
    design = BandPassFilter(l_freq=low, h_freq=top, order=order)._design
    return ZeroPhase(design(sfreq))


@lru_cache(maxsize=64)
def notch(sfreq: float, frequencies: tuple[float, ...]) -> ZeroPhase:
    """Return a notch filter for internal use."""
    return ZeroPhase(NotchFilter(freq=frequencies, quality=15)._design(sfreq), "odd")


class _ZeroPhaseFilter(ChannelwiseStep):
    """Runs second-order sections forward and backward over each row."""

    n_jobs: int | None
    _padding: str

    def _design(self, sfreq: float) -> np.ndarray:
        raise NotImplementedError

    def _apply_lazily(self, recording: Recording) -> Recording:
        return _Filtered(judge(recording), self._check(recording), self._padding)

    def _apply(self, signals: Signals) -> Signals:
        apply = ZeroPhase(self._check(signals), self._padding)
        signals = judge(signals, self.n_jobs)
        out, dead = np.empty(signals.shape), []

        def work(rows: slice) -> None:
            block = signals.rows(rows)
            apply(block, out[rows])
            dead.append(find_dead(block, signals.sfreq, rows.start))

        for_blocks(work, len(out), out[0].size, self.n_jobs)
        return Signals(out, signals.facts.with_lost(dead), is_table=signals.is_table)

    def _check(self, signals: Signals | Recording) -> np.ndarray:
        count_threads(self.n_jobs)
        sections = self._design(signals.rate)
        check_length(signals, max(2, int(MIN_SECONDS * signals.rate) + 1), "to filter")
        check_finite(signals, self.n_jobs)
        return sections


@dataclass(eq=False, repr=False)
class _Filtered(DerivedRecording):
    sections: np.ndarray
    padding: str

    def read(self, start: int, stop: int, channels: Sequence[int]) -> Signals:
        apply = ZeroPhase(self.sections, self.padding)
        first, last = self.source.around(start, stop, apply.margin)
        chunk = self.source.read_finite(first, last, channels)
        block, cuts = chunk.rows(), self.cuts
        out = np.empty(block.shape)
        # Filter each side of a gap or join separately, as the jump would cause ringing.
        inner = cuts[(first < cuts) & (cuts < last)] - first
        for a, b in pairwise([0, *inner.tolist(), last - first]):
            out[..., a:b] = apply(block[..., a:b])
        facts = chunk.facts.with_lost([find_dead(block, chunk.sfreq)])
        return Signals(out, facts).crop(start - first, stop - first)


def _check_frequency(name: str, value: Any, sfreq: float) -> float:
    frequency = check_positive(name, value, "hertz")
    if frequency >= sfreq / 2:
        raise ValueError(
            f"{name}={frequency:g} Hz must be below half the sampling rate, "
            f"{sfreq / 2:g} Hz: the signal holds nothing above that. Lower it."
        )
    return frequency


class BandPassFilter(_ZeroPhaseFilter):
    """A zero-phase Butterworth band-pass, high-pass or low-pass filter.

    It runs forward and backward, so nothing is delayed and the edges are at half
    amplitude. Each row is filtered on its own, and about ``1 / l_freq`` seconds at each
    end are less exact: where you can, filter a recording before cutting it. A
    recording is filtered anew after each gap and join.

    Parameters
    ----------
    sfreq : float, optional
        The sampling rate in hertz. None reads it from MNE input.
    l_freq, h_freq : float or None, default=0.5 and 70.0
        The low and the high edge, in hertz. None leaves that side open.
    order : int, default=4
        The order of each edge, in one direction.
    n_jobs : int, optional
        The number of threads. None is one, -1 is every core.

    Attributes
    ----------
    sfreq_, n_channels_, ch_names_, n_features_in_
        The rate, the channels and the length of the second axis that ``fit`` saw.

    Examples
    --------
    >>> import numpy as np
    >>> from skeeg import BandPassFilter
    >>> alpha = 20 * np.sin(2 * np.pi * 10 * np.arange(2560) / 256)
    >>> clean = BandPassFilter(sfreq=256).fit_transform([alpha + 500])
    >>> bool(np.abs(clean[0] - alpha)[512:-512].max() < 0.1)
    True
    """

    # Odd padding would be shifted by twice the last value, and a high-pass would ring
    # on that step.
    _padding = "even"

    def __init__(
        self,
        sfreq: float | None = None,
        *,
        l_freq: float | None = 0.5,
        h_freq: float | None = 70.0,
        order: int = 4,
        n_jobs: int | None = None,
    ) -> None:
        self.sfreq = sfreq
        self.l_freq = l_freq
        self.h_freq = h_freq
        self.order = order
        self.n_jobs = n_jobs

    def _design(self, sfreq: float) -> np.ndarray:
        order = check_int("order", self.order, 1, 16)
        given = {"l_freq": self.l_freq, "h_freq": self.h_freq}
        edges = [
            _check_frequency(k, v, sfreq) for k, v in given.items() if v is not None
        ]
        if not edges:
            raise ValueError("l_freq and h_freq are both None. Give at least one edge.")
        if len(edges) == 1:
            kind = "highpass" if self.h_freq is None else "lowpass"
            return butter(order, edges[0], kind, fs=sfreq, output="sos")
        if edges[0] >= edges[1]:
            raise ValueError(f"l_freq={edges[0]:g} must be below h_freq={edges[1]:g}.")
        return butter(order, edges, "bandpass", fs=sfreq, output="sos")


class NotchFilter(_ZeroPhaseFilter):
    """A zero-phase notch, for the hum of the mains.

    Each row is filtered on its own, and some hum remains within about
    ``quality / freq`` seconds of its ends.

    Parameters
    ----------
    sfreq : float, optional
        The sampling rate in hertz. None reads it from MNE input.
    freq : float or sequence of float, default=50.0
        What to remove, in hertz: 60 in the Americas, ``(50, 100)`` with a harmonic.
    quality : float, default=30.0
        Each notch's frequency over its width.
    n_jobs : int, optional
        The number of threads. None is one, -1 is every core.

    Attributes
    ----------
    sfreq_, n_channels_, ch_names_, n_features_in_
        The rate, the channels and the length of the second axis that ``fit`` saw.

    Examples
    --------
    >>> import numpy as np
    >>> from skeeg import NotchFilter
    >>> hum = 100 * np.sin(2 * np.pi * 60 * np.arange(2560) / 256)
    >>> clean = NotchFilter(sfreq=256, freq=60).fit_transform([hum])
    >>> bool(np.abs(clean[0, 512:-512]).max() < 0.1)
    True
    """

    _padding = "odd"

    def __init__(
        self,
        sfreq: float | None = None,
        *,
        freq: float | Sequence[float] = 50.0,
        quality: float = 30.0,
        n_jobs: int | None = None,
    ) -> None:
        self.sfreq = sfreq
        self.freq = freq
        self.quality = quality
        self.n_jobs = n_jobs

    def _design(self, sfreq: float) -> np.ndarray:
        quality = check_real("quality", self.quality, 1)
        freqs = [
            _check_frequency("freq", f, sfreq) for f in np.ravel(self.freq).tolist()
        ]
        if not freqs:
            raise ValueError(
                "freq is empty. Give the frequency of the mains, as freq=50."
            )
        return np.vstack([tf2sos(*iirnotch(f, quality, fs=sfreq)) for f in freqs])
