"""One sampling rate for every recording."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from skeeg._core import check_positive, count_threads, for_blocks
from skeeg._signals import (
    DerivedRecording,
    Facts,
    Recording,
    Signals,
    check_finite,
    check_length,
    find_dead,
    judge,
    read_input,
)
from skeeg.preprocessing._channelwise import MIN_SECONDS, ChannelwiseStep
from skeeg.preprocessing._polyphase import HALF_LENGTH, resample_rows

_MAX_PHASES = 2**16  # 173.61 Hz to 256 Hz takes 25,600


class Resampler(ChannelwiseStep):
    """Bring recordings of any rates to one, so that one model can take them all.

    A polyphase filter keeps what lies under 0.43 times the lower of the two rates, and
    removes what lies over 0.57 times it. Nothing is delayed, so events keep their
    times. Each row is resampled on its own, and a row at ``rate`` is left as it is.

    Parameters
    ----------
    rate : float, default=256.0
        The rate to give, in hertz.
    sfreq : float, optional
        The rate of the input in hertz. None reads it from each file or MNE object.
    n_jobs : int, optional
        The number of threads. None is one, -1 is every core.

    Attributes
    ----------
    sfreq_, n_channels_, ch_names_, n_features_in_
        The rate, the channels and the length of the second axis that ``fit`` saw
        first. Later input may have other rates.

    Examples
    --------
    >>> import numpy as np
    >>> from skeeg import Resampler
    >>> alpha = 20 * np.sin(2 * np.pi * 10 * np.arange(5000) / 500)
    >>> slower = Resampler(200, sfreq=500).fit_transform([alpha])
    >>> slower.shape, slower.sfreq
    ((1, 2000), 200.0)
    """

    def __init__(
        self,
        rate: float = 256.0,
        *,
        sfreq: float | None = None,
        n_jobs: int | None = None,
    ) -> None:
        self.rate = rate
        self.sfreq = sfreq
        self.n_jobs = n_jobs

    def _read_parts(self, X: Any) -> list[Any]:
        return [self._timed(part) for part in read_input(X)]

    _read_parts_as_fitted = _read_parts

    def _check(self, part: Signals | Recording) -> float:
        rate = check_positive("rate", self.rate, "hertz")
        if not 1e-3 <= rate / part.rate <= 1e3:
            raise ValueError(
                f"rate={rate:g} Hz is too far from the {part.rate:g} Hz of {part.name}."
            )
        count_threads(self.n_jobs)
        check_length(part, max(2, int(MIN_SECONDS * part.rate) + 1), "to resample")
        check_finite(part, self.n_jobs)
        return rate

    def _apply_lazily(self, recording: Recording) -> Recording:
        rate = self._check(recording)
        return (
            recording if rate == recording.rate else _Resampled(judge(recording), rate)
        )

    def _apply(self, signals: Signals) -> Signals:
        rate = self._check(signals)
        return _resample(judge(signals, self.n_jobs), rate, self.n_jobs)


@dataclass(eq=False, repr=False)
class _Resampled(DerivedRecording):
    to: float  # the new rate, in hertz; pickles hold this name

    @cached_property
    def ratio(self) -> Fraction:
        return _ratio(self.source.rate, self.to)

    n_times = property(lambda self: math.ceil(self.source.n_times * self.ratio))
    cuts = property(
        lambda self: (
            -(-self.source.cuts * self.ratio.numerator // self.ratio.denominator)
        )
    )

    @cached_property
    def facts(self) -> Facts:  # type: ignore[override]
        return self.source.facts.stretch(float(self.ratio), self.to)

    def read(self, start: int, stop: int, channels: Sequence[int]) -> Signals:
        ratio = self.ratio
        margin = math.ceil(HALF_LENGTH * max(1.0, 1 / float(ratio))) + 1
        first, last = self.source.around(int(start / ratio), int(stop / ratio), margin)
        first -= first % ratio.denominator  # start on a time point of both rates
        chunk, cuts = self.source.read_finite(first, last, channels), self.source.cuts
        out = _resample(chunk, self.to)
        # Resample each side of a gap or join separately, padded with its edge values.
        inner = (cuts[(first < cuts) & (cuts < last)] - first).tolist()
        for a, b in pairwise([0, *inner, last - first]) if inner else ():
            begin = a - a % ratio.denominator
            side = np.pad(
                chunk.rows(times=slice(a, b)), ((0, 0), (0, 0), (a - begin, 2)), "edge"
            )
            side = _resample(Signals(side, Facts(chunk.sfreq)), self.to).data
            low, high, shift = (math.ceil(at * ratio) for at in (a, b, begin))
            out.data[..., low:high] = side[..., low - shift : high - shift]
        offset = int(first * ratio)
        return out.crop(start - offset, stop - offset)


def _ratio(old: float, new: float) -> Fraction:
    """Return the ratio of the rates, with neither term over `_MAX_PHASES`."""
    ratio = Fraction(min(old, new) / max(old, new)).limit_denominator(_MAX_PHASES)
    return ratio if new < old else 1 / ratio


def _resample(signals: Signals, rate: float, n_jobs: int | None = None) -> Signals:
    ratio = _ratio(signals.rate, rate)
    up, down = ratio.as_integer_ratio()
    n_samples, n_channels, n_times = signals.shape
    out, dead = np.empty((n_samples, n_channels, math.ceil(n_times * ratio))), []

    def work(rows: slice) -> None:
        block = signals.strided_rows(rows)
        dead.append(find_dead(block, signals.sfreq, rows.start))
        if ratio == 1:
            out[rows] = block
        else:
            target = out[rows].reshape(-1, out.shape[2])
            resample_rows(block.reshape(-1, n_times), up, down, target)

    for_blocks(work, n_samples, n_channels * n_times, n_jobs)
    facts = signals.facts.with_lost(dead).stretch(float(ratio), rate)
    return Signals(out, facts, is_table=signals.is_table)
