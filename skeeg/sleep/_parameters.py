"""The nine digital parameters of Chen et al. (2019). Eight definitions are ours."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any, Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft
from sklearn.utils import Tags

from skeeg._core import Either, Message, check_positive, count_threads, for_blocks, warn
from skeeg._signals import (
    FeatureTransformer,
    Signals,
    check_length,
    check_rate,
    check_values,
)
from skeeg.preprocessing import band_pass, notch
from skeeg.sleep._derivations import MAX_CHANNELS
from skeeg.sleep._roles import Roles, choose_roles, is_envelope, pick_roles
from skeeg.sleep._rules import MIN_POWER, PARAMETERS

_Channels = int | str | Sequence[int | str] | None
_SEGMENT = 4.0  # seconds
_SACCADE = 0.1  # seconds


class SleepParameters(FeatureTransformer):
    """The paper's nine parameters of each epoch of a sleep recording.

    EEG and EOG are filtered to 0.3-35 Hz, and EMG to 10-100 Hz less the mains. P is
    the power of a band in µV², from the median spectrum of 4 s segments. All but the
    correlation are in decibels, and EEG parameters are averaged over the channels.

    ==================  =========================================================
    EEGLowWaveEnergy    P(0.5-2)
    EEGSleepSpindles    P(12-15) / (P(8-11) + P(16-20))
    EEGLWProportion     P(0.5-2) / P(0.5-35)
    EEGThetaProportion  P(4-8) / P(4-35)
    EEGStability        P(2-8) / (P(8-12) + P(16-35))
    EEGKComplex         Peak to peak at 0.5-3 Hz
    EOGEyeMovement      The 98th percentile of steps over 0.1 s, left minus right
    EOGCorrelation      Pearson's r of left and right; conjugate is negative
    EMGActivity         The mean absolute value; with no EMG, P(30-45) of the EEG
    ==================  =========================================================

    A column that the channels or the rate do not allow is zero, so one EEG channel is
    enough. Nothing is learnt.

    If no channel is given and the input names its own, they are found by type and
    name: C3 and C4 against the opposite mastoid, derived if need be, or else up to
    three of EEG; the left eye and the right; and the chin. Once you give any, EOG and
    EMG are used only if you give them too. A name such as "C3-A2" is derived where only
    C3 and A2 are stored.

    Parameters
    ----------
    sfreq : float, optional
        The sampling rate in hertz, at least 50. None reads it from MNE input.
    eeg : int, str or a list of up to three, optional
        By index, or by name with MNE input. It can be left out if the channels that
        are not EOG or EMG are just one, or are up to three with the names of EEG.
    eog : int, str or a pair of them, optional
        Left and right, against the same side's or the other side's mastoid.
    emg : int or str, optional
        The chin, as a signal and not as an envelope.
    mains : float or sequence of float, default=(50.0, 60.0)
        What to take out of the EMG, in hertz.
    n_jobs : int, optional
        The number of threads. None is one, -1 is every core.

    Attributes
    ----------
    sfreq_, n_channels_, ch_names_, n_features_in_
        The rate, the channels and the length of the second axis that ``fit`` saw.

    Examples
    --------
    >>> from skeeg import SleepParameters
    >>> from skeeg.datasets import make_polysomnography
    >>> night = make_polysomnography(n_epochs=20, random_state=0)
    >>> parameters = SleepParameters(night.sfreq, eeg=0, eog=(1, 2), emg=3)
    >>> parameters.fit_transform(night.data).shape
    (20, 9)
    """

    # The channels that fit found by name. The default is for older pickles.
    _roles: Roles | None = None

    def __init__(
        self,
        sfreq: float | None = None,
        *,
        eeg: _Channels = None,
        eog: _Channels = None,
        emg: int | str | None = None,
        mains: float | Sequence[float] = (50.0, 60.0),
        n_jobs: int | None = None,
    ) -> None:
        self.sfreq = sfreq
        self.eeg = eeg
        self.eog = eog
        self.emg = emg
        self.mains = mains
        self.n_jobs = n_jobs

    def fit(self, X: Any, y: Any = None) -> Self:
        """Check the input, and note its rate and channels.

        Parameters
        ----------
        X : array-like of shape (n_epochs, n_channels, n_times), Epochs or panel
            Epochs of at least 1 s; arrays in microvolts.
        y : ignored

        Returns
        -------
        self
        """
        signals = self._read(X)
        self._check(signals)
        self._roles = self._find_roles(signals)
        self._pick_channels(signals, self._roles)
        self._remember(signals)
        return self

    def transform(self, X: Any) -> np.ndarray:
        """Compute each epoch's parameters.

        Parameters
        ----------
        X : array-like of shape (n_epochs, n_channels, n_times), Epochs or panel
            As in `fit`.

        Returns
        -------
        ndarray of shape (n_epochs, 9)
        """
        signals = self._read_as_fitted(X)
        self._check(signals)
        is_fitted = hasattr(self, "n_channels_")
        roles = self._roles if is_fitted else self._find_roles(signals)
        signals, n_eeg, n_eog = self._pick_channels(signals, roles)
        n_epochs, _, n_times = signals.shape
        out = np.zeros((n_epochs, len(PARAMETERS)))

        def work(rows: slice) -> None:
            eeg, eog, emg = np.split(signals.rows(rows), [n_eeg, n_eeg + n_eog], axis=1)
            out[rows, :6], out[rows, 8] = _eeg_parameters(eeg, signals.rate)
            if n_eog:
                out[rows, 6:8] = _eog_parameters(eog, signals.rate)
            if emg.size:
                out[rows, 8] = _emg_activity(
                    emg[:, 0], signals.rate, np.ravel(self.mains)
                )

        # Use larger blocks than usual, as each takes a hundred numpy calls that hold
        # the GIL.
        for_blocks(work, n_epochs, n_times // 3, self.n_jobs)
        return self._table(out, signals)

    def get_feature_names_out(self, input_features: Any = None) -> np.ndarray:
        """Name the nine columns, as the paper does.

        Parameters
        ----------
        input_features : ignored

        Returns
        -------
        ndarray of str
        """
        return np.array(PARAMETERS, dtype=object)

    def _find_roles(self, signals: Signals) -> Roles | None:
        given = self.eeg, self.eog, self.emg
        if any(channels is not None for channels in given):
            return None
        roles = choose_roles(signals, None, None, None)
        eeg = signals.facts.brain(signals.n_channels)
        if len(eeg) <= MAX_CHANNELS["eeg"]:  # bad channels too; a warning names them
            bad = set(eeg) - set(signals.facts.good_brain(signals.n_channels))
            roles["eeg"] += sorted(bad - set(roles["eeg"]))
        if roles["emg"] and is_envelope(pick_roles(signals, {"emg": roles["emg"]})[0]):
            roles["emg"] = []
        return roles

    def _check(self, signals: Signals) -> None:
        count_threads(self.n_jobs)
        for frequency in np.ravel(self.mains).tolist():
            check_positive("mains", frequency, "hertz")
        check_rate(signals, 50, "Spindles")
        check_length(signals, int(np.ceil(signals.rate)), "for slow waves")

    def _pick_channels(
        self, signals: Signals, roles: Roles | None
    ) -> tuple[Signals, int, int]:
        """Return the EEG, EOG and EMG in this order, and count the first two."""
        given = self.eeg, self.eog, self.emg
        if not roles or any(channels is not None for channels in given):
            roles = choose_roles(signals, *given, may_find=False)
        if not signals.ch_names:  # an array, after a fit on named channels
            signals = signals.with_facts(ch_names=getattr(self, "ch_names_", None))
        signals, roles = pick_roles(signals, roles)
        eeg, others = roles["eeg"], roles["eog"] + roles["emg"]
        check_values(signals.pick(eeg), needs_microvolts=True, n_jobs=self.n_jobs)
        if others:
            check_values(
                signals.pick(others), needs_microvolts=False, n_jobs=self.n_jobs
            )
        if self.emg is not None and is_envelope(signals.pick(roles["emg"])):
            warn(
                Message(
                    "The EMG has next to nothing above 1 Hz, so EMGActivity means "
                    "little. If it is an envelope, as in Sleep-EDF's cassettes, {fix}.",
                    fix=Either(
                        "leave emg=None",
                        Message("name the other channels, with `eeg` and `eog`"),
                    ),
                )
            )
        return signals, len(eeg), len(roles["eog"])

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.requires_fit = False
        return tags


def _decibels(power: np.ndarray | float) -> np.ndarray:
    return 10 * np.log10(power + MIN_POWER)


def _eeg_parameters(
    eeg: np.ndarray, sfreq: float
) -> tuple[np.ndarray, np.ndarray | int]:
    """Return the six EEG parameters, and the EEG's power in the muscle band."""
    frequencies, low_pass = _bins(sfreq)
    unfiltered = _spectrum(band_pass(sfreq, 0.3, np.inf)(eeg), sfreq, len(frequencies))
    # Apply the 35 Hz low-pass to the spectrum, as the muscle band needs it unfiltered.
    filtered = unfiltered * low_pass

    def power(*bands: tuple[float, float], of: np.ndarray = filtered) -> np.ndarray:
        parts = [of[..., slice(*frequencies.searchsorted(band))] for band in bands]
        return _decibels(sum(part.sum(axis=-1) for part in parts))

    slow = power((0.5, 2))
    columns = [
        slow,
        power((12, 15)) - power((8, 11), (16, 20)),
        slow - power((0.5, 35)),
        power((4, 8)) - power((4, 35)),
        power((2, 8)) - power((8, 12), (16, 35)),
        _decibels(np.ptp(band_pass(sfreq, 0.5, 3, order=2)(eeg), axis=-1) ** 2),
    ]
    muscle = power((30, 45), of=unfiltered).mean(axis=1) if sfreq >= 80 else 0
    return np.stack(columns, axis=-1).mean(axis=1), muscle


@lru_cache(maxsize=16)
def _bins(sfreq: float) -> tuple[np.ndarray, np.ndarray]:
    """Return the spectrum's frequencies, and the 35 Hz low-pass's power gain."""
    # Rounded, so that a bin on a band's edge falls on the same side at every rate.
    frequencies = fft.rfftfreq(round(_SEGMENT * sfreq), 1 / sfreq).round(2)
    frequencies = frequencies[frequencies < 45]
    return frequencies, band_pass(sfreq, None, 35).gain(frequencies / sfreq) ** 2


def _spectrum(x: np.ndarray, sfreq: float, n_bins: int) -> np.ndarray:
    """Return Welch's spectrum with median averaging, as the power in each bin."""
    n_fft = round(_SEGMENT * sfreq)
    length = min(n_fft, x.shape[-1])
    window = np.hanning(length + 1)[:-1].astype(np.float32)
    # Single precision is ample for an amplifier's range, and twice as fast.
    segments = sliding_window_view(x.astype(np.float32), length, axis=-1)
    bins = fft.rfft(segments[..., :: length // 2, :] * window, n_fft)[..., :n_bins]
    power = np.sort((bins.real**2 + bins.imag**2).swapaxes(-1, -2))
    n = power.shape[-1]
    median = (power[..., (n - 1) // 2] + power[..., n // 2]) / 2
    # Correct the bias: the expected median of n exponential draws, over their mean.
    expected = np.cumsum(1 / np.arange(n, 0, -1))
    bias = (expected[(n - 1) // 2] + expected[n // 2]) / 2
    return median.astype(np.float64) * (2 / bias / n_fft / (window**2).sum())


def _eog_parameters(eog: np.ndarray, sfreq: float) -> np.ndarray:
    sides = band_pass(sfreq, 0.3, 35)(eog)
    gaze = sides[:, 0] - sides[:, 1] if eog.shape[1] == 2 else sides[:, 0]
    # Take differences between the means of adjacent segments, in which muscle activity
    # and spindles average out.
    n = round(_SACCADE * sfreq)
    total = gaze.cumsum(axis=-1)
    steps = np.abs(total[:, 2 * n :] - 2 * total[:, n:-n] + total[:, : -2 * n]) / n
    out = np.zeros((len(eog), 2))
    out[:, 0] = _decibels(np.quantile(steps, 0.98, axis=-1) ** 2)
    if eog.shape[1] == 2:
        sides -= sides.mean(axis=-1, keepdims=True)
        spread = np.sqrt(((sides**2).mean(axis=-1) + MIN_POWER).prod(axis=1))
        out[:, 1] = sides.prod(axis=1).mean(axis=-1) / spread
    return out


def _emg_activity(emg: np.ndarray, sfreq: float, mains: np.ndarray) -> np.ndarray:
    emg = band_pass(sfreq, 10, 100)(emg)
    if freqs := tuple(f for f in np.r_[mains, 2 * mains] if f <= 100 and f < sfreq / 2):
        # A notch needs a moment to settle, at each end of an epoch.
        skip = min(round(0.5 * sfreq), emg.shape[-1] // 4)
        emg = notch(sfreq, freqs)(emg)[:, skip:-skip]
    return _decibels(np.abs(emg).mean(axis=-1) ** 2)
