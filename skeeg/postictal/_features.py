"""The features of Li et al. (2022), second by second."""

from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from functools import partial
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
from scipy.signal import resample_poly
from tqdm.auto import tqdm

from skeeg._core import (
    as_object_array,
    check_band,
    check_choice,
    check_flag,
    count_threads,
    for_each,
)
from skeeg._signals import SignalTransformer, match_fitted
from skeeg.postictal import _families as families
from skeeg.postictal._decoding import is_assessable
from skeeg.postictal._emd import amplitudes, find_engine
from skeeg.postictal._families import FAMILIES, NAMES, QUANTILES, RATE, Bands, pool
from skeeg.postictal._leads import LeadEstimator, Row
from skeeg.postictal._rows import LEADING_FEATURES
from skeeg.preprocessing import band_pass

_SLOW_BAND = 0.5, 5.0
_N_MODES = 8


class PostictalFeatures(SignalTransformer, LeadEstimator):
    """Describe each second of recordings that start where a seizure ends.

    Signals are brought to the paper's 200 Hz, so features do not depend on the rate.
    The families are, at 0.5-5 Hz: "time", with mean, skewness, kurtosis, percentiles
    and Hjorth's three parameters; "wavelet", the same for each part of a level-3 db4
    transform; "frequency", band powers; and "correlation", between channels. At
    0.5-30 Hz, "emd" is the `hilbert_huang_amplitude`, in all and at 0.5-5 Hz.

    The first six features are always there, for `PGESDetector`: the share of leads
    that have no fault, and the artifact descriptor: the 0.5-5 Hz
    amplitude, as five quantiles across channels. Nothing is learnt, so the features can
    be computed once, before cross-validation.

    The heartbeat is subtracted first. If the seizure runs on for up to 20 s and the EEG
    then falls quiet, those seconds are described apart, and their share of leads is 0.

    Parameters
    ----------
    sfreq : float, optional
        The sampling rate in hertz, at least 20. None reads it from MNE input, and
        lets recordings differ in it.
    families : str or sequence of str, default=all five
        Which to compute.
    bands : "li2022" or dict of str to (float, float), optional
        Names and ``[low, high)`` edges in hertz. By default 1-2, 2-4, 4-8 and 8-13,
        which one second can resolve. "li2022" is the paper's 0.5-1, 1-4, 4-8 and 8-12.
    pool_channels : bool, default=True
        Give each feature's minimum, quartiles and maximum across the live channels, so
        that any montage gives the same features. False keeps channels apart, as the
        paper does; a dead or clipped one is then zero.
    montage : {"auto", None}, default="auto"
        With ``pool_channels``, derive the longitudinal bipolar montage where the names
        of the channels allow it. None takes them as they are stored.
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

    # The default for older pickles.
    bands: str | Mapping[str, tuple[float, float]] | None = None
    _is_worth_sharing = True

    def __init__(
        self,
        sfreq: float | None = None,
        *,
        families: str | Sequence[str] = FAMILIES,
        bands: str | Mapping[str, tuple[float, float]] | None = None,
        pool_channels: bool = True,
        montage: str | None = "auto",
        engine: str = "numba",
        n_jobs: int | None = None,
        verbose: int = 0,
    ) -> None:
        self.sfreq = sfreq
        self.families = families
        self.bands = bands
        self.pool_channels = pool_channels
        self.montage = montage
        self.engine = engine
        self.n_jobs = n_jobs
        self.verbose = verbose

    def transform(self, X: Any) -> np.ndarray:
        """Compute the features of each whole second.

        Parameters
        ----------
        X : list of recordings, or rows of one length
            As in `fit`; with ``pool_channels``, of any channels.

        Returns
        -------
        ndarray of float32 of shape (n_recordings, n_features, n_seconds)
            For paths, Raws or arrays that differ in shape, a 1-D object array with an
            ``(n_features, n_seconds)`` for each.
        """
        rows, is_stacked = self._rows(X, any_channels=self.pool_channels)
        return self._compute(rows, is_stacked)

    def feature_table(self, X: Any) -> pd.DataFrame:
        """Compute the features as a table, for any classifier.

        Parameters
        ----------
        X : list of recordings, or rows of one length
            As in `transform`.

        Returns
        -------
        pandas.DataFrame of shape (n_seconds_in_all, n_features)
            Indexed by ``recording``, its place in ``X``, and ``second``. Seconds in
            which most leads are dead, clipped or marked bad are left out, as are those
            in which the seizure runs on.
        """
        rows, _ = self._rows(X, any_channels=self.pool_channels)
        unnamed = [f"ch{i}" for i in range(rows[0].leads.n_channels)]
        names = self._names(list(rows[0].leads.ch_names or unnamed))
        tables = [
            pd.DataFrame(P.T, columns=names)[is_assessable(P[0])]
            for P in self._compute(rows, is_stacked=False)
        ]
        return pd.concat(tables, keys=range(len(rows)), names=["recording", "second"])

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

    def _chosen_families(self) -> list[str]:
        wanted = [
            check_choice("families", f, FAMILIES)
            for f in np.ravel(self.families).tolist()
        ]
        if not wanted:
            raise ValueError(f"families is empty. Choose from {FAMILIES}.")
        return [family for family in FAMILIES if family in wanted]

    def _bands(self) -> Bands:
        if self.bands is None:
            return families.BANDS
        if not (isinstance(self.bands, Mapping) and self.bands):
            check_choice("Unless it is a dict of edges, bands", self.bands, ["li2022"])
            return families.PAPER_BANDS
        bands = {}
        for name, edges in self.bands.items():
            low, high = bands[str(name)] = check_band(name, edges, may_be_zero=True)
            if high - low < families.RESOLUTION or high > RATE / 2:
                raise ValueError(
                    f"The band {name!r} must be at least {families.RESOLUTION} Hz "
                    f"wide, and end by {RATE // 2} Hz; got {edges}."
                )
        return bands

    def _check_parameters(self) -> None:
        self._chosen_families()
        self._bands()
        check_flag("pool_channels", self.pool_channels)
        count_threads(self.n_jobs)
        find_engine(self.engine)

    def _compute(self, rows: list[Row], is_stacked: bool) -> np.ndarray:
        out = as_object_array([np.empty(0)] * len(rows))
        if not self.pool_channels:  # unfitted, the first recording sets the order
            first = rows[0].leads.ch_names, rows[0].leads.n_channels
            rows = [
                Row(match_fitted(leads, *first, "PostictalFeatures"), ecg)
                for leads, ecg in rows
            ]

        def work(i: int) -> None:
            out[i] = self._describe(rows[i]).astype(np.float32)
            bar.update()

        with tqdm(total=len(rows), unit="recording", disable=not self.verbose) as bar:
            for_each(work, range(len(rows)), self.n_jobs)
        return np.stack(list(out)) if is_stacked else out

    def _names(self, channels: list[str]) -> list[str]:
        names, pooled = list(LEADING_FEATURES), [f"q{q}" for q in QUANTILES]
        stats = NAMES | {"frequency": [f"{band}_power" for band in self._bands()]}
        for family in self._chosen_families():
            if family != "correlation":
                prefixes = pooled if self.pool_channels else channels
                names += [
                    f"{c}_{family}_{name}" for name in stats[family] for c in prefixes
                ]
            elif self.pool_channels:
                names += [f"{q}_correlation_{r}" for r in ("r", "size") for q in pooled]
            else:
                names += [
                    f"{a}_{b}_correlation_r" for a, b in combinations(channels, 2)
                ]
        return names

    def _describe(self, row: Row) -> np.ndarray:
        n_features = len(self._names([""] * row.leads.n_channels))
        compute = partial(self._segment_features, row.leads.rate)
        return self._per_segment(row, compute, n_features - 1)

    def _segment_features(
        self, sfreq: float, x: np.ndarray, _: np.ndarray, live: np.ndarray
    ) -> np.ndarray:
        n_seconds, engine = live.shape[1], find_engine(self.engine)
        x = np.array([_resample(c - c[0], sfreq, n_seconds) for c in x])
        slow = band_pass(RATE, *_SLOW_BAND)(x).reshape(len(x), n_seconds, RATE)
        settings = (
            RATE * np.arange(n_seconds + 1),
            np.divide(_SLOW_BAND, RATE),
            _N_MODES,
            engine,
        )
        hilbert = np.stack(
            [amplitudes(c, *settings) for c in band_pass(RATE, 0.5, 30)(x)], axis=1
        )
        parts = [pool(hilbert[1:], live)]
        compute: dict[str, Callable[[np.ndarray], np.ndarray]] = {
            "time": families.statistics,
            "frequency": partial(families.band_powers, bands=self._bands()),
            "wavelet": families.wavelet_statistics,
        }
        for family in self._chosen_families():
            mask = live
            if family == "correlation":
                a, b = np.triu_indices(len(x), 1)
                r, mask = families.correlations(slow), live[a] & live[b]
                values = np.array([r, np.abs(r)] if self.pool_channels else [r])
            elif family == "emd":
                values = hilbert
            else:  # channel by channel, which stays in the cache
                values = np.stack([compute[family](c) for c in slow], axis=1)
            unpooled = (values * mask).reshape(-1, n_seconds)
            parts.append(pool(values, mask) if self.pool_channels else unpooled)
        return np.concatenate(parts)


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
