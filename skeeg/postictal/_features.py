"""The features of Li et al. (2022), second by second."""

from collections.abc import Sequence
from fractions import Fraction
from itertools import combinations
from typing import Any, Self

import numpy as np
from scipy.signal import resample_poly
from sklearn.utils import Tags
from tqdm.auto import tqdm

from skeeg._core import check_choice, check_flag, count_threads, for_each
from skeeg._signals import Signals, SignalTransformer, second_edges
from skeeg.postictal import _families as families
from skeeg.postictal._emd import Engine, amplitudes, find_engine
from skeeg.postictal._families import FAMILIES, NAMES, QUANTILES, RATE, pool
from skeeg.postictal._leads import check_recordings, only_eeg, read_leads
from skeeg.preprocessing import band_pass

# Every result starts with these rows, which is how a detector finds them.
LEADING = ("live_share", *(f"q{q}_artifact" for q in QUANTILES))
_SLOW = 0.5, 5.0
_N_MODES = 8


class PostictalFeatures(SignalTransformer):
    """Describe each second of recordings that start where a seizure ends.

    Signals are brought to the paper's 200 Hz, so features do not depend on the rate.
    The families are, at 0.5-5 Hz: "time", with mean, skewness, kurtosis, percentiles
    and Hjorth's three parameters; "wavelet", the same for each part of a level-3 db4
    transform; "frequency", four band powers; and "correlation", between channels. At
    0.5-30 Hz, "emd" is the `hilbert_huang_amplitude`, in all and at 0.5-5 Hz.

    The first six features are always there, for `PGESDetector`: the share of leads
    that are neither dead nor clipped, and the artifact descriptor: the 0.5-5 Hz
    amplitude, as five quantiles across channels. Nothing is learnt, so the features can
    be computed once, before cross-validation.

    Parameters
    ----------
    sfreq : float, optional
        The sampling rate in hertz, at least 20. None reads it from MNE input.
    families : str or sequence of str, default=all five
        Which to compute.
    pool_channels : bool, default=True
        Give each feature's minimum, quartiles and maximum across the live channels, so
        that any montage gives the same features. False keeps channels apart, as the
        paper does; a dead or clipped one is then zero.
    engine : {"numba", "emd"}, default="numba"
        As in `empirical_modes`.
    n_jobs : int, optional
        The number of threads. None is one, -1 is every core.
    verbose : int, default=0
        1 shows a progress bar.

    Attributes
    ----------
    sfreq_, n_channels_, ch_names_, n_features_in_
        The rate, the channels and the length of the second axis that ``fit`` saw.

    Examples
    --------
    >>> from skeeg import PostictalFeatures
    >>> from skeeg.datasets import make_postictal
    >>> eeg = make_postictal(2, length=20, random_state=0)
    >>> features = PostictalFeatures(eeg.sfreq, families="emd")
    >>> features.fit_transform(eeg.data).shape
    (2, 16, 20)
    >>> features.get_feature_names_out()[[0, 3, 8]].tolist()
    ['live_share', 'q50_artifact', 'q50_emd_amplitude']
    """

    def __init__(
        self,
        sfreq: float | None = None,
        *,
        families: str | Sequence[str] = FAMILIES,
        pool_channels: bool = True,
        engine: str = "numba",
        n_jobs: int | None = None,
        verbose: int = 0,
    ) -> None:
        self.sfreq = sfreq
        self.families = families
        self.pool_channels = pool_channels
        self.engine = engine
        self.n_jobs = n_jobs
        self.verbose = verbose

    def fit(self, X: Any, y: Any = None) -> Self:
        """Check the input, and note its rate and channels.

        Parameters
        ----------
        X : array-like of shape (n_recordings, n_channels, n_times), Epochs or panel
            At least 1 s. Arrays hold EEG only, in microvolts; of named channels, the
            heart, eyes and muscles are left out.
        y : ignored

        Returns
        -------
        self
        """
        signals = only_eeg(self._read(X))
        self._check(signals)
        self._remember(signals)
        return self

    def transform(self, X: Any) -> np.ndarray:
        """Compute the features of each whole second.

        Parameters
        ----------
        X : array-like of shape (n_recordings, n_channels, n_times), Epochs or panel
            As in `fit`; with ``pool_channels``, of any channels.

        Returns
        -------
        ndarray of float32 of shape (n_recordings, n_features, n_seconds)
        """
        signals = only_eeg(self._read_as_fitted(X, any_channels=self.pool_channels))
        engine = self._check(signals)
        n_rows, n_channels, n_times = signals.shape
        edges = second_edges(n_times, signals.rate)
        n_features = len(self._names([""] * n_channels))
        out = np.empty((n_rows, n_features, len(edges) - 1), np.float32)

        def work(row: int) -> None:
            x, live = read_leads(signals, row, edges)
            out[row] = self._describe(x, live, signals.rate, engine)
            bar.update()

        with tqdm(total=n_rows, unit="recording", disable=not self.verbose) as bar:
            for_each(work, range(n_rows), self.n_jobs)
        return out

    def get_feature_names_out(self, input_features: Any = None) -> np.ndarray:
        """Name the features, which are the second axis of the result.

        Parameters
        ----------
        input_features : sequence of str, optional
            The channels' names. By default those seen in ``fit``, or ``ch0, ch1, ...``.

        Returns
        -------
        ndarray of str
            As ``channel_family_feature``, with a quantile in place of pooled channels.
        """
        channels = [] if self.pool_channels else self._channel_names(input_features)
        return np.array(self._names(channels), dtype=object)

    def _chosen(self) -> list[str]:
        wanted = [
            check_choice("families", f, FAMILIES)
            for f in np.ravel(self.families).tolist()
        ]
        if not wanted:
            raise ValueError(f"families is empty. Choose from {FAMILIES}.")
        return [family for family in FAMILIES if family in wanted]

    def _check(self, signals: Signals) -> Engine:
        self._chosen()
        check_flag("pool_channels", self.pool_channels)
        count_threads(self.n_jobs)
        check_recordings(signals)
        return find_engine(self.engine)

    def _names(self, channels: list[str]) -> list[str]:
        names, pooled = list(LEADING), [f"q{q}" for q in QUANTILES]
        for family in self._chosen():
            if family != "correlation":
                places = pooled if self.pool_channels else channels
                names += [
                    f"{c}_{family}_{name}" for name in NAMES[family] for c in places
                ]
            elif self.pool_channels:
                names += [f"{q}_correlation_{r}" for r in ("r", "size") for q in pooled]
            else:
                names += [
                    f"{a}_{b}_correlation_r" for a, b in combinations(channels, 2)
                ]
        return names

    def _describe(
        self, x: np.ndarray, live: np.ndarray, sfreq: float, engine: Engine
    ) -> np.ndarray:
        n_seconds = live.shape[1]
        x = np.array([_resample(c - c[0], sfreq, n_seconds) for c in x])
        slow = band_pass(RATE, *_SLOW)(x).reshape(len(x), n_seconds, RATE)
        settings = (
            RATE * np.arange(n_seconds + 1),
            np.divide(_SLOW, RATE),
            _N_MODES,
            engine,
        )
        sizes = np.stack(
            [amplitudes(c, *settings) for c in band_pass(RATE, 0.5, 30)(x)], axis=1
        )
        parts = [live.mean(axis=0, keepdims=True), pool(sizes[1:], live)]
        compute = {
            "time": families.statistics,
            "frequency": families.band_powers,
            "wavelet": families.wavelet_statistics,
        }
        for family in self._chosen():
            mask = live
            if family == "correlation":
                a, b = np.triu_indices(len(x), 1)
                r, mask = families.correlations(slow), live[a] & live[b]
                values = np.array([r, np.abs(r)] if self.pool_channels else [r])
            elif family == "emd":
                values = sizes
            else:  # channel by channel, which stays in the cache
                values = np.stack([compute[family](one) for one in slow], axis=1)
            apart = (values * mask).reshape(-1, n_seconds)
            parts.append(pool(values, mask) if self.pool_channels else apart)
        return np.concatenate(parts)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.requires_fit = False
        return tags


def _resample(x: np.ndarray, sfreq: float, n_seconds: int) -> np.ndarray:
    """Return exactly ``n_seconds`` at the paper's rate."""
    ratio = Fraction(RATE / sfreq).limit_denominator(2000)
    if ratio != 1:
        x = resample_poly(
            x,
            ratio.numerator,
            ratio.denominator,
            window=("kaiser", 9),
            padtype="reflect",
        )
    n_times = n_seconds * RATE
    return np.pad(x[:n_times], (0, max(0, n_times - len(x))), "edge")
