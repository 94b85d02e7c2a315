"""Each channel's score in each window of a recording, and the EEG behind them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.fft import rfft, rfftfreq

from skeeg._signals import Recording, live_amplitudes, map_windows

_FLOOR = 1e-6  # µV², under any power of EEG


@dataclass(frozen=True)
class ChannelScores:
    """What a scan found in a recording, before any pooling. Times are in seconds."""

    leads: Recording  # the channels that were searched, in their montage
    prepared: Recording  # those, as the classifier got them
    starts: np.ndarray  # each window's first time point in ``prepared``
    n_times: int  # in a window
    step: float
    n_smoothed: int  # the windows that are averaged
    # These are (n_windows, n_channels), or have one column if a row held all channels.
    scores: np.ndarray  # NaN where there is none
    amplitude_ratios: np.ndarray  # over the background's

    @property
    def rate(self) -> float:
        """That of ``prepared``, in hertz."""
        return self.prepared.rate

    @property
    def length(self) -> float:
        """That of a window."""
        return self.n_times / self.rate

    @property
    def duration(self) -> float:
        """That of the recording."""
        return self.leads.n_times / self.leads.rate

    @property
    def is_per_channel(self) -> bool:
        """Whether each channel has scores of its own."""
        return self.scores.shape[1] == self.leads.n_channels

    @property
    def spans(self) -> np.ndarray:
        """The onset and offset of each window."""
        edges = np.c_[self.starts, self.starts + self.n_times] / self.rate
        return np.minimum(edges, self.duration)

    def windows_in(self, onset: float, offset: float) -> slice:
        """Return the windows that overlap a span."""
        first = self.starts.searchsorted(onset * self.rate - self.n_times, "right")
        return slice(first, self.starts.searchsorted(offset * self.rate))

    def rank_channels(self, onset: float, offset: float) -> np.ndarray:
        """Order the channels by their mean score in a span, highest first."""
        scores = pd.DataFrame(self.scores[self.windows_in(onset, offset)])
        return np.argsort(-scores.mean().to_numpy(), kind="stable")

    def tabulate(self, values: np.ndarray) -> pd.DataFrame:
        """Cover the recording with steps, and give each window's value to its last."""
        ends = self.spans[:, 1]
        lead = self.length - self.step if len(ends) else 0
        edges = np.r_[0, lead if lead * self.rate > 0.5 else 0, ends]
        table = pd.DataFrame(
            {
                "onset": edges,
                "offset": np.r_[edges[1:], self.duration],
                "score": np.r_[np.nan, values, np.nan],
            }
        )
        return table[table["onset"] < table["offset"]].reset_index(drop=True)

    def read(self, onset: float, offset: float) -> np.ndarray:
        """Return the whole seconds from ``onset``, as ``(n_channels, n_times)``.

        A channel is NaN in any second in which it has lost time.
        """
        return np.concatenate(self._read_seconds(onset, offset), axis=1)

    def band_powers(
        self, onset: float, offset: float, edges: Sequence[float]
    ) -> np.ndarray:
        """Return log powers of shape ``(n_seconds, n_channels, n_bands)``."""
        seconds = self._read_seconds(onset, offset)
        n_times = seconds.shape[2]
        power = np.abs(rfft(seconds * np.hanning(n_times + 2)[1:-1])) ** 2
        band = np.searchsorted(edges, rfftfreq(n_times, 1 / self.rate), "right") - 1
        return np.log(power @ np.equal.outer(band, range(len(edges) - 1)) + _FLOOR)

    def _read_seconds(self, onset: float, offset: float) -> np.ndarray:
        n_times, source = max(2, round(self.rate)), self.prepared
        starts = np.rint(np.arange(onset, offset) * self.rate).astype(np.int64)
        seconds = np.full((len(starts), source.n_channels, n_times), np.nan)
        starts = starts[starts + n_times <= source.n_times]
        for indices, windows in map_windows(
            lambda *chunk: chunk, source, starts, n_times, max(1, len(starts))
        ):
            is_live = np.isfinite(live_amplitudes(windows))[..., np.newaxis]
            seconds[indices] = np.where(is_live, np.asarray(windows), np.nan)
        return seconds
