"""Entropy features of wavelet packets (Bi et al. 2024)."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from sklearn.utils.validation import check_is_fitted

from skeeg._core import (
    check_choice,
    check_flag,
    check_int,
    check_positive,
    check_real,
    count_threads,
    for_blocks,
    warn,
)
from skeeg._signals import FeatureTransformer, Signals, check_length, check_values
from skeeg.seizure._entropy import check_slices, min_max_ranges
from skeeg.seizure._histograms import entropies
from skeeg.seizure._packets import Packets, auto_level, count_bands, max_abs
from skeeg.seizure._pooling import POOL_NAMES, pick_pooled_channels, pool

_FEATURES = ("eoe", "shannon")
_MAX_RANGE_EPOCHS = 4096  # enough for a quantile; bounds the time and memory of fit
# A sub-band under this fraction of an epoch's largest coefficient is rounding noise.
_NOISE_FLOOR = 1e-10


class ODEoEFeatures(FeatureTransformer):
    """Entropy of entropy and Shannon entropy of wavelet packet sub-bands.

    Each row is cut into epochs, and each epoch of each channel into eight sub-bands.
    A sub-band gives its `entropy_of_entropy` and its `shannon_entropy`, in nats, and a
    row's features are their means over its whole epochs. A flat channel gives zeros.

    Parameters
    ----------
    sfreq : float, optional
        The sampling rate in hertz. None reads it from MNE input.
    epoch_length : float, "auto" or None, default="auto"
        In seconds; the paper's ``t``. Rows must be at least this long, and what follows
        the last whole epoch is not used. "auto" is one second, or longer if
        ``n_subepochs`` needs it. None takes each row as one epoch.
    n_subepochs : int, optional
        Sub-epochs per epoch; the paper's ``j``. Each has at least two wavelet
        coefficients, and they overlap if need be. By default as many as fit side by
        side, up to 30.
    features : str or sequence of {"eoe", "shannon"}, default=("eoe", "shannon")
        Which entropies to give, in this order.
    pool_channels : bool, default=False
        Replace the columns of each channel by the minimum, quartiles and maximum over
        channels. All channels then share one amplitude range per sub-band, so neither
        their order nor their number matters, and both may change after ``fit``. Those
        that are marked bad, or are no EEG by type or name, are left out.
    n_slices : int, default=32
        The number of equal slices in the amplitude range.
    amplitude_range : {"fit", "epoch"}, default="fit"
        "fit" learns one range per channel and sub-band from the training rows, and
        clips to it. "epoch" takes each epoch's own minimum and maximum, as the paper
        writes it, which discards amplitude.
    range_quantile : float, default=0.9
        The share of training epochs that lie wholly inside the learnt range. The rest,
        artifacts among them, do not affect it.
    second_level : {"bins", "epoch_bins", "distinct"}, default="bins"
        See `entropy_of_entropy`.
    n_entropy_slices : int, default=10
        See `entropy_of_entropy`.
    wavelet : str, default="db4"
        A discrete wavelet of PyWavelets.
    level : int, optional
        The depth of the packet tree, of which the lowest eight nodes are used. By
        default ``max(3, round(log2(sfreq / 32)))``, for sub-bands about 16 Hz wide.
        Levels 2, 1 and 0 have four, two and one; 0 is the signal itself.
    center : bool, default=True
        Subtract each epoch's mean, so that an electrode's offset changes nothing.
    n_jobs : int, optional
        The number of threads. None is one, -1 is every core.

    Attributes
    ----------
    amplitude_range_ : ndarray of shape (n_channels, n_bands, 2) or None
        The learnt low and high ends, in µV. The first axis has length 1 when pooling.
    bands_ : ndarray of shape (n_bands, 2)
        The nominal edges of the sub-bands, in hertz.
    epoch_times_, n_subepochs_, level_ : int
        The time points and sub-epochs in an epoch, and the depth of the tree.
    sfreq_, n_channels_, ch_names_, n_features_in_
        The rate, the channels and the length of the second axis that ``fit`` saw.

    References
    ----------
    Y. Bi et al., "Seizure Detection of West Syndrome Based on Hybrid Optimization of
    Entropies With Multisensor EEG Data", 2024, doi:10.1109/JSEN.2024.3447613.

    Examples
    --------
    >>> from skeeg import ODEoEFeatures
    >>> from skeeg.datasets import make_seizures
    >>> eeg = make_seizures(n_patients=2, n_windows=10, random_state=0)
    >>> entropy = ODEoEFeatures(sfreq=eeg.sfreq)
    >>> entropy.fit_transform(eeg.data).shape  # 8 channels, 8 bands, 2 entropies
    (20, 128)
    >>> entropy.get_feature_names_out()[:3].tolist()
    ['ch0_0-16Hz_eoe', 'ch0_0-16Hz_shannon', 'ch0_16-32Hz_eoe']
    """

    def __init__(
        self,
        sfreq: float | None = None,
        *,
        epoch_length: float | str | None = "auto",
        n_subepochs: int | None = None,
        features: str | Sequence[str] = _FEATURES,
        pool_channels: bool = False,
        n_slices: int = 32,
        amplitude_range: str = "fit",
        range_quantile: float = 0.9,
        second_level: str = "bins",
        n_entropy_slices: int = 10,
        wavelet: str = "db4",
        level: int | None = None,
        center: bool = True,
        n_jobs: int | None = None,
    ) -> None:
        self.sfreq = sfreq
        self.epoch_length = epoch_length
        self.n_subepochs = n_subepochs
        self.features = features
        self.pool_channels = pool_channels
        self.n_slices = n_slices
        self.amplitude_range = amplitude_range
        self.range_quantile = range_quantile
        self.second_level = second_level
        self.n_entropy_slices = n_entropy_slices
        self.wavelet = wavelet
        self.level = level
        self.center = center
        self.n_jobs = n_jobs

    def fit(self, X: Any, y: Any = None) -> Self:
        """Learn the amplitude ranges.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_channels, n_times), Epochs or panel
            Windows of EEG; arrays in microvolts.
        y : ignored

        Returns
        -------
        self
        """
        check_slices(self.n_slices, self.second_level, self.n_entropy_slices)
        check_flag("pool_channels", self.pool_channels)
        check_real("range_quantile", self.range_quantile, 0, 1)
        check_choice("amplitude_range", self.amplitude_range, ("fit", "epoch"))
        count_threads(self.n_jobs)
        given = self._read(X)
        signals = pick_pooled_channels(self, given, fitting=True)
        level = auto_level(signals.rate) if self.level is None else self.level
        level = check_int("level", level, 0, 16)
        packets = Packets(self.wavelet, level, check_flag("center", self.center))
        epoch_times, n_subepochs = self._epoch_layout(signals, packets)
        learns = self.amplitude_range == "fit"
        self._check_values(signals, learns)

        self.amplitude_range_ = (
            self._learn_ranges(signals, packets, epoch_times) if learns else None
        )
        edges = np.arange(count_bands(level) + 1) * signals.rate / 2 ** (level + 1)
        self.bands_ = np.column_stack([edges[:-1], edges[1:]])
        self.epoch_times_ = epoch_times
        self.n_subepochs_ = n_subepochs
        self.level_ = level
        self._remember(given)
        return self

    def transform(self, X: Any) -> np.ndarray:
        """Compute the entropies.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_channels, n_times), Epochs or panel
            Windows of EEG; arrays in microvolts.

        Returns
        -------
        ndarray of shape (n_samples, n_channels * n_bands * n_entropies)
            In nats. When pooling, five quantiles take the place of the channels.
        """
        signals = self._read_as_fitted(X, any_channels=self.pool_channels)
        signals = pick_pooled_channels(self, signals)
        n_samples, n_channels, n_times = signals.shape
        if self.epoch_length is None and n_times != self.epoch_times_:
            raise ValueError(
                f"X has {n_times} features, but {type(self).__name__} is expecting "
                f"{self.epoch_times_} features as input: with epoch_length=None, rows "
                "need as many time points as in fit. Set epoch_length to lift this."
            )
        check_length(signals, self.epoch_times_, "for one epoch")
        self._check_values(signals, self.amplitude_range_ is not None)
        packets = Packets(self.wavelet, self.level_, bool(self.center))
        slices = check_slices(self.n_slices, self.second_level, self.n_entropy_slices)
        columns = [_FEATURES.index(name) for name in self._features()]
        width = len(POOL_NAMES) if self.pool_channels else n_channels
        out = np.empty((n_samples, width, len(self.bands_), len(columns)))

        def work(rows: slice) -> None:
            nodes = packets(signals.rows(rows), self.epoch_times_)
            ranges = self.amplitude_range_
            if ranges is None:
                ranges = _epoch_ranges(nodes)
            values = entropies(nodes, ranges, self.n_subepochs_, slices)
            values = values.mean(axis=1)
            values = values if columns == [0, 1] else values[..., columns]
            out[rows] = pool(values, signals, rows) if self.pool_channels else values

        for_blocks(work, n_samples, n_channels * n_times, self.n_jobs)
        return self._table(out, signals)

    def get_feature_names_out(self, input_features: Any = None) -> np.ndarray:
        """Name the columns, as ``channel_band_entropy``.

        Parameters
        ----------
        input_features : sequence of str, optional
            The channels' names. By default those seen in ``fit``, or ``ch0, ch1, ...``.

        Returns
        -------
        ndarray of str
        """
        check_is_fitted(self)
        return self._name_columns(
            POOL_NAMES if self.pool_channels else self._channel_names(input_features),
            [f"{low:.4g}-{high:.4g}Hz" for low, high in self.bands_],
            self._features(),
        )

    def _check_values(self, signals: Signals, needs_microvolts: bool) -> None:
        check_values(
            signals,
            needs_microvolts=needs_microvolts,
            n_jobs=self.n_jobs,
            uses_bads=not self.pool_channels,
        )

    def _features(self) -> list[str]:
        names = [self.features] if isinstance(self.features, str) else self.features
        if not np.iterable(names) or not 0 < len(set(names)) == len(names):
            raise ValueError(
                f"features must name 'eoe', 'shannon' or both; got {self.features!r}."
            )
        return [check_choice("Each of features", name, _FEATURES) for name in names]

    def _epoch_layout(self, signals: Signals, packets: Packets) -> tuple[int, int]:
        """Return the time points and the sub-epochs (0 without EoE) in an epoch."""
        given = self.n_subepochs
        needed = 2 if given is None else check_int("n_subepochs", given, 2)
        has_eoe = "eoe" in self._features()
        disjoint = packets.min_times(2 * needed if has_eoe else 0)
        # If the user set n_subepochs, they may overlap, so less time is needed.
        minimum = packets.min_times(needed + 1) if has_eoe and given else disjoint
        why = f"for level {packets.level}"
        if has_eoe:
            why += f" and {needed} sub-epochs"
        if self.epoch_length is None:
            check_length(signals, minimum, why)
            epoch_times = signals.shape[2]
        else:
            if self.epoch_length == "auto":
                epoch_times = max(round(signals.rate), disjoint)
            else:
                seconds = check_positive("epoch_length", self.epoch_length, "seconds")
                epoch_times = round(seconds * signals.rate)
            if epoch_times < minimum:
                raise ValueError(
                    f"epoch_length={self.epoch_length:g} is too short: the minimum "
                    f"{why} is {minimum} time points ({minimum / signals.rate:.3g} s). "
                    "Lengthen the epoch, or use fewer sub-epochs."
                )
            check_length(
                signals, epoch_times, f"for epoch_length={self.epoch_length!r}"
            )
        if given is None:
            needed = min(packets.count_coefficients(epoch_times) // 2, 30)
        return epoch_times, needed if has_eoe else 0

    def _learn_ranges(
        self, signals: Signals, packets: Packets, epoch_times: int
    ) -> np.ndarray:
        n_samples, n_channels, n_times = signals.shape
        n_epochs = n_times // epoch_times
        chosen = np.arange(n_samples)
        if n_samples * n_epochs > _MAX_RANGE_EPOCHS:
            # Draw with a fixed seed, as every k-th row could alias with the labels.
            n_chosen = max(64, _MAX_RANGE_EPOCHS // n_epochs)
            chosen = np.sort(np.random.default_rng(0).permutation(chosen)[:n_chosen])
        n_bands = count_bands(packets.level)
        peaks = np.empty((len(chosen), n_epochs, n_channels, n_bands))

        def work(rows: slice) -> None:
            nodes = packets(signals.rows(chosen[rows]), epoch_times)
            max_abs(nodes.reshape(-1, nodes.shape[-1]), peaks[rows].reshape(-1))

        for_blocks(work, len(chosen), n_channels * n_times, self.n_jobs)
        if self.pool_channels and signals.facts.bads is not None:
            # Treat bad channels as flat, so that they do not affect the range.
            peaks *= ~signals.facts.bads[chosen, np.newaxis, :, np.newaxis]
        ends = np.zeros((1 if self.pool_channels else n_channels, n_bands))
        for channel, values in enumerate(peaks.reshape(-1, *ends.shape).swapaxes(0, 1)):
            live = values[values.any(axis=1)]
            if len(live):
                end = np.quantile(live, self.range_quantile, axis=0)
                ends[channel] = np.where(end > _NOISE_FLOOR * end.max(), end, 0)
        if flat := [signals.label(i) for i, end in enumerate(ends) if not end.any()]:
            which = "every channel" if self.pool_channels else ", ".join(flat)
            warn(
                f"The training rows are flat in {which}, whose features will be 0 for "
                "any input. Check the recording, or drop what is flat."
            )
        return np.stack([-ends, ends], axis=-1)


def _epoch_ranges(nodes: np.ndarray) -> np.ndarray:
    """Return each sub-band's range, or (0, 0) where it holds only rounding noise."""
    ranges = min_max_ranges(nodes)
    largest = np.abs(ranges).max(axis=(-2, -1), keepdims=True)
    return np.where(np.diff(ranges) > _NOISE_FLOOR * largest, ranges, 0)
