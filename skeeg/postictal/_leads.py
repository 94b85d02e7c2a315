"""Choosing the leads that show suppression, and finding their live seconds."""

from collections.abc import Callable
from itertools import pairwise
from typing import Any, NamedTuple, Self

import numpy as np
from sklearn.utils import Tags

from skeeg._core import guess_types
from skeeg._signals import (
    Part,
    Recording,
    SignalEstimator,
    Signals,
    check_length,
    check_rate,
    check_values,
    judge,
    live_seconds,
    read_input,
    rows_as_recordings,
    second_edges,
    warn_of_spare_inputs,
)
from skeeg.postictal._decoding import is_assessable
from skeeg.postictal._heartbeat import remove_heartbeat
from skeeg.postictal._lead_in import LEAD_IN_SECONDS, find_lead_in
from skeeg.preprocessing import band_pass, check_montage, to_longitudinal

# µV from peak to peak, without drift and mains. A working amplifier's noise is more.
_NOISE_FLOOR = 0.5


class Row(NamedTuple):
    """One recording's leads, and beside them its ECG channels, if it has any."""

    leads: Recording
    ecg: Recording | None


class LeadEstimator(SignalEstimator):
    """Takes rows of one length, or recordings of any lengths and rates."""

    montage: str | None = None  # the default for older pickles

    def fit(self, X: Any, y: Any = None) -> Self:
        """Check the input, and note its rate and channels.

        Parameters
        ----------
        X : list of recordings, or rows of one length
            Paths, Raws or (n_channels, n_times) arrays; or an array of shape
            (n_recordings, n_channels, n_times), Epochs or a panel. Each starts where a
            seizure ends, and lasts at least 1 s. Arrays hold EEG only, in microvolts.
            Of named channels, the heart, eyes, muscles and spare inputs are left out;
            so are bad ones, unless the channels are kept apart. The heartbeat is
            subtracted from the EEG, and an ECG channel helps to find it.
        y : ignored

        Returns
        -------
        self
        """
        self._check_parameters()
        check_montage(self.montage)
        parts = [_only_eeg(self._timed(part)) for part in read_input(X)]
        self._skips_lost = True
        for part in parts:
            self._check_part(part)
        self._remember(parts[0])
        return self

    def _check_parameters(self) -> None:
        raise NotImplementedError

    def _rows(self, X: Any, *, any_channels: bool) -> tuple[list[Row], bool]:
        """Return each row's leads and ECG, and whether they came as one array."""
        self._check_parameters()
        rows: list[Row] = []
        is_bipolar = check_montage(self.montage) and any_channels
        for part in read_input(X):
            is_stacked = isinstance(part, Signals)
            part = self._at_fitted_rate(part) if is_stacked else self._timed(part)
            eeg = part
            if not any_channels and hasattr(self, "n_channels_"):
                eeg = self._with_fitted_channels(part).with_facts(is_chosen=True)
            self._check_part(eeg := _only_eeg(eeg))
            leads = map(judge, rows_as_recordings(eeg))
            ecgs = map(_only_ecg, rows_as_recordings(part))
            rows += map(Row, map(to_longitudinal, leads) if is_bipolar else leads, ecgs)
        return rows, is_stacked

    def _check_part(self, part: Signals | Recording) -> None:
        check_rate(part, 20, "Slow waves")
        check_length(part, round(part.rate), "to hold a second")
        check_values(part, needs_microvolts=True, uses_bads=self._uses_bads())

    def _uses_bads(self) -> bool:
        """Whether bad channels are used. Without pooling they are, to fill columns."""
        return self._is_old_pickle() or not getattr(self, "pool_channels", True)

    def _is_old_pickle(self) -> bool:
        """Whether it is a fitted pickle from before 0.4, which keeps its answers."""
        return hasattr(self, "n_channels_") and not hasattr(self, "_skips_lost")

    def _per_segment(
        self, row: Row, compute: Callable[..., np.ndarray], n_values: int
    ) -> np.ndarray:
        """Stack each second's fraction of live leads on the values from ``compute``.

        ``compute`` gets microvolts, edges and live seconds for each assessable segment
        separately, as a jump into clipping would swamp the filters and modes around it.
        So would a seizure: a lead-in is a segment too, and its fraction is set to 0.
        """
        x, edges, live = self._read_leads(row.leads)
        x = remove_heartbeat(x, _read_ecg(row.ecg), row.leads.rate, edges, live)
        out = np.zeros((1 + n_values, live.shape[1]))
        out[0] = live.mean(axis=0)
        assessable = is_assessable(out[0]) | self._is_old_pickle()
        spans = _spans(x, row.leads.rate, edges[: LEAD_IN_SECONDS + 1])
        delay = find_lead_in(spans, live)
        changes = np.flatnonzero(np.diff(assessable, prepend=False, append=False))
        for first, last in pairwise(np.union1d(changes, delay)):
            if not assessable[first]:
                continue
            stop = edges[last] if last < len(assessable) else None
            segment = x[:, edges[first] : stop]
            segment_edges = edges[first : last + 1] - edges[first]
            out[1:, first:last] = compute(segment, segment_edges, live[:, first:last])
        out[0, :delay] = 0
        return out

    def _read_leads(self, row: Recording) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return microvolts, the edges of the seconds, and which of those are live."""
        signals = row.read_finite(0, row.n_times, range(row.n_channels))
        x, edges = signals.rows()[0], second_edges(row.n_times, row.rate)
        live = live_seconds(x, signals.facts, edges)
        if signals.facts.bads is not None and not self._uses_bads():
            live[signals.facts.bads[0]] = False
        # One nearly flat lead may be quiet. Most of them at once mean a dead amplifier.
        flat = live & (_spans(x, row.rate, edges) < _NOISE_FLOOR)
        live &= ~(flat & (2 * flat.sum(axis=0) > live.sum(axis=0)))
        return x, edges, live

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.requires_fit = False
        return tags


def _only_eeg(part: Part) -> Part:
    """Drop channels that are not EEG: an ECG would hide any suppression."""
    if not (picks := part.facts.brain(part.n_channels)):
        raise ValueError(
            f"None of the channels {list(part.ch_names or ())} of {part.name} looks "
            "like EEG. If they are, rename them."
        )
    warn_of_spare_inputs(part)
    return part.pick(picks)


def _only_ecg(row: Recording) -> Recording | None:
    """Keep the ECG channels that are not marked bad."""
    kinds, bads = guess_types(row.ch_names or (), row.facts.ch_types), row.facts.bads
    picks = [i for i, kind in enumerate(kinds) if kind == "ecg"]
    picks = [i for i in picks if bads is None or not bads[0, i]]
    return row.pick(picks) if picks else None


def _read_ecg(ecg: Recording | None) -> np.ndarray | None:
    """Return microvolts, or None: a faulty ECG must not cost the recording."""
    if ecg is None:
        return None
    try:
        return ecg.read_finite(0, ecg.n_times, range(ecg.n_channels)).rows()[0]
    except ValueError:  # it holds NaN, which a filter before this step refuses too
        return None


def _spans(x: np.ndarray, sfreq: float, edges: np.ndarray) -> np.ndarray:
    """Return each second's µV from peak to peak, less mains and a filter's tail."""
    points = np.arange(0, np.diff(edges).min(), max(1, int(sfreq // 64)))
    x = x[:, : edges[-1] + round(sfreq)]
    seconds = band_pass(sfreq, None, 25, 8)(x)[:, edges[:-1, np.newaxis] + points]
    basis = np.linalg.qr(np.vander(points - points.mean(), 3))[0]
    return np.ptp(seconds - seconds @ basis @ basis.T, axis=2)
