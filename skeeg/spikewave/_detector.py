"""The spike-wave detector of Zhou et al. (2022)."""

from collections.abc import Sequence
from copy import deepcopy
from typing import Any, Self, TypeVar

import numpy as np
from scipy.stats import loguniform, uniform

from skeeg._core import (
    PathLike,
    StoredMixin,
    check_choice,
    check_flag,
    check_int,
    check_positive,
    check_real,
)
from skeeg.spikewave._base import SIGNS, SpikeWaveDetector
from skeeg.spikewave._complex_finder import ComplexFinder, MorphologyFilter, wave_prior
from skeeg.spikewave._discharges import EXCERPT_RATE
from skeeg.spikewave._focus import Focus
from skeeg.spikewave._focus_classifier import FocusClassifier
from skeeg.spikewave._labels import Labels
from skeeg.spikewave._learn import learn
from skeeg.spikewave._marked_focus import match_focus, read_focus
from skeeg.spikewave._model import shipped_weights
from skeeg.spikewave._rules import CONFIDENCE, HEIGHT, MIN_CONFIDENCE, PolarityCandidate
from skeeg.spikewave._scalp_search import ScalpSearch
from skeeg.spikewave._search import SearchPlan
from skeeg.spikewave._traces import Piece, Traces

_PAPER_THRESHOLDS = 71.0, -25.0
_CONTRAST = 12.0  # see `contrast_`
_WAVE_SIGNS = {"same": 1, "opposite": -1, "auto": 0}


class MorphologySWIDetector(StoredMixin, SpikeWaveDetector):
    """Find spike-and-wave complexes by grey morphology, and give their index.

    One pair of dome elements isolates spikes from their local baseline, and a second
    pair the slow waves in that baseline. A complex is one to six spikes, then within
    0.1 s a slow wave. A new spike closes the wave before it, so complexes never
    overlap. One that shows in several channels counts once.

    Where the channels' names give the longitudinal montage, discharges are judged by
    their field too, and the stored reference does not matter. One unmistakable
    discharge then counts on its own. Other channels are judged one by one: each counts
    only if its complexes stand out, resemble one another, and look like no blink,
    heartbeat or chewing. The gain never matters.

    Marked complexes teach it a patient's own focus, and a search over `search_space`
    fits the shapes too. Any other focus is still judged as if there were no marks.

    Parameters
    ----------
    sfreq : float, optional
        The sampling rate in hertz, at least 50. None reads it from files or MNE input.
    channels : int, str or a list of them, optional
        Where to look. By default everywhere, but for channels that are marked bad or
        whose type or name is not EEG: a heartbeat is a spike and a slow wave. Of
        several recordings, those are used that all have. An electrode that the montage
        lacks, such as an ear or FT9, is searched only if it is named here.
    band : (float, float) or None, default=(0.5, 40.0)
        The filter's edges in hertz. None is for data that is filtered already.
    artifact_limit : float or None, default=1000.0
        Time is rejected within 0.5 s of where any channel or derivation that is
        searched passes this many microvolts, and where a recording is annotated as bad.
        The paper has 400.
    reject : int, str or a list of them, optional
        Foci to leave out, as `foci` names them: "C3#2" is one of two on C3, and "C3"
        all of them. It takes effect without a new ``fit``.
    polarity : {"auto", "positive", "negative"}, default="auto"
        Whether spikes point up or down in the numbers; EEG pages are drawn the other
        way up. On the scalp it is that of the field's peak. "auto" takes it from the
        labels, or else from each focus.
    wave_polarity : {"auto", "same", "opposite"}, default="auto"
        Whether the slow wave points as its spike does.
    upper_threshold, lower_threshold : float, optional
        Giving either selects the paper's way: fixed microvolts, and no judging of foci.
        A spike must rise by the first from its local baseline, and its wave by the size
        of the second, which is negative. The paper has 71 and -25. One that is left out
        is learnt from labels, or else is the paper's. The upper then best separates the
        peaks inside marks from those outside; the lower is the mean trough outside.
    spike_smoothing, spike_width : float, default=0.008 and 0.1
        The full widths in seconds of the first two elements. Notches under the first
        are filled; what is narrower than the second is isolated.
    spike_height : float, default=3.0
        The height of those elements, in microvolts.
    spike_horizon : float, default=0.08
        The horizon of the `edge_operator` for spikes, in seconds.
    wave_smoothing, wave_width, wave_height, wave_horizon : float
        The same for slow waves; by default 0.05 s, 1 s, 3 µV and 0.35 s.
    pit_input : {"baseline", "signal"}, default="baseline"
        Where to look for slow waves: under the spikes, or as the paper does, in the
        signal itself.
    n_jobs : int, optional
        The number of threads. None is one, -1 is every core.

    Attributes
    ----------
    channels_ : tuple
        The channels in use: names, or indices into an array.
    polarity_, wave_polarity_ : ndarray of int, one for each channel in use
        1 for positive or same, -1 for negative or opposite; 0 where there are no
        labels, or they disagree.
    upper_threshold_, lower_threshold_ : float
        The fixed thresholds in microvolts, as given or learnt. They are used only if
        one was given.
    contrast_ : float
        With only a ``lower_threshold`` and no labels, a spike must also be this many
        times the median ripple of the seconds round it. Otherwise 0.
    sfreq_, n_channels_, ch_names_, n_features_in_
        The rate, the channels and the length of the second axis that ``fit`` saw.

    Examples
    --------
    >>> from skeeg import MorphologySWIDetector
    >>> from skeeg.datasets import make_spike_waves
    >>> eeg = make_spike_waves(1, 30, index=50, random_state=0)
    >>> X, y = eeg.data, eeg.target
    >>> detector = MorphologySWIDetector(eeg.sfreq).fit(X[:3], y[:3])
    >>> detector.score(X[3:], y[3:]) > 0.8
    True
    >>> 40 < detector.spike_wave_index(X) < 60
    True
    """

    _stored_format = "MorphologySWIDetector", 3
    # Defaults for older pickles.
    pit_input = "baseline"
    _is_fixed = True  # whether thresholds are fixed microvolts
    _focus: tuple[int, Focus] | None = None  # learnt from marks, with its channel
    _spatial_filter: np.ndarray | None = None  # that shows it better than that channel

    def __init__(
        self,
        sfreq: float | None = None,
        *,
        channels: int | str | Sequence[int | str] | None = None,
        band: tuple[float, float] | None = (0.5, 40.0),
        artifact_limit: float | None = 1000.0,
        reject: int | str | Sequence[int | str] | None = None,
        polarity: str = "auto",
        wave_polarity: str = "auto",
        upper_threshold: float | None = None,
        lower_threshold: float | None = None,
        spike_smoothing: float = 0.008,
        spike_width: float = 0.1,
        spike_height: float = 3.0,
        spike_horizon: float = 0.08,
        wave_smoothing: float = 0.05,
        wave_width: float = 1.0,
        wave_height: float = 3.0,
        wave_horizon: float = 0.35,
        pit_input: str = "baseline",
        n_jobs: int | None = None,
    ) -> None:
        self.sfreq = sfreq
        self.channels = channels
        self.band = band
        self.artifact_limit = artifact_limit
        self.reject = reject
        self.polarity = polarity
        self.wave_polarity = wave_polarity
        self.upper_threshold = upper_threshold
        self.lower_threshold = lower_threshold
        self.spike_smoothing = spike_smoothing
        self.spike_width = spike_width
        self.spike_height = spike_height
        self.spike_horizon = spike_horizon
        self.wave_smoothing = wave_smoothing
        self.wave_width = wave_width
        self.wave_height = wave_height
        self.wave_horizon = wave_horizon
        self.pit_input = pit_input
        self.n_jobs = n_jobs

    def search_space(self, prefix: str = "") -> dict[str, Any]:
        """Give the ranges of the paper's eight parameters, for any search.

        Parameters
        ----------
        prefix : str, optional
            The detector's name in a Pipeline, with or without the two underscores.

        Returns
        -------
        dict of str to scipy.stats distribution
        """
        prefix = prefix and prefix.removesuffix("__") + "__"
        ranges = {
            "spike_smoothing": uniform(0, 0.04),
            "spike_width": uniform(0.04, 0.2),
            "spike_height": loguniform(1, 50),
            "spike_horizon": uniform(0.01, 0.11),
            "wave_smoothing": uniform(0, 0.15),
            "wave_width": uniform(0.3, 1.3),
            "wave_height": loguniform(1, 50),
            "wave_horizon": uniform(0.05, 0.55),
        }
        return {prefix + name: values for name, values in ranges.items()}

    @classmethod
    def load(cls, path: PathLike, *, sfreq: float | None = None) -> Self:
        """Read a detector that `save` wrote.

        Parameters
        ----------
        path : path-like
            The file.
        sfreq : float, optional
            The rate of the recordings to come, in hertz, if it is another.

        Returns
        -------
        MorphologySWIDetector
            Fitted.
        """
        detector = super().load(path)
        return detector if sfreq is None else copy_at_rate(detector, sfreq)

    def _to_record(self) -> dict[str, Any]:
        names = "sfreq_ n_channels_ ch_names_ polarity_ wave_polarity_".split()
        names += ["upper_threshold_", "lower_threshold_", "contrast_"]
        learnt = {name.rstrip("_"): getattr(self, name) for name in names}
        learnt["picks"] = self._picks
        learnt["fixed_thresholds"], learnt["focus"] = self._is_fixed, None
        if self._focus:
            learnt["focus"] = {"channel": self._focus[0], **vars(self._focus[1])}
        learnt["spatial_filter"] = self._spatial_filter
        return {"parameters": self.get_params(), "learnt": learnt}

    @classmethod
    def _from_record(cls, record: dict[str, Any]) -> Self:
        given, learnt = record["parameters"], record["learnt"]
        self = cls(**given).set_params(band=given["band"] and tuple(given["band"]))
        self.sfreq_ = check_positive("sfreq", learnt["sfreq"], "hertz")
        n_channels = check_int("n_channels", learnt["n_channels"], 1)
        self.n_features_in_ = self.n_channels_ = n_channels
        names = self.ch_names_ = learnt["ch_names"] and tuple(learnt["ch_names"])
        self._picks = [
            check_int("picks", i, 0, n_channels - 1) for i in learnt["picks"]
        ]
        if names and len(names) != n_channels:
            raise ValueError(f"ch_names must name {n_channels} channel(s).")
        self.channels_ = tuple(names[i] if names else i for i in self._picks)
        self.polarity_, self.wave_polarity_ = (
            np.array([check_int(key, sign, -1, 1) for sign in learnt[key]])
            for key in ("polarity", "wave_polarity")
        )
        if not len(self.polarity_) == len(self.wave_polarity_) == len(self._picks):
            raise ValueError("each channel in picks needs its two polarities.")
        self._set_thresholds(
            learnt["upper_threshold"], learnt["lower_threshold"], learnt["contrast"]
        )
        if record["version"] > 1:
            self._is_fixed = check_flag("fixed_thresholds", learnt["fixed_thresholds"])
            if focus := learnt["focus"]:
                channel = check_int(
                    "channel", focus["channel"], 0, len(self._picks) - 1
                )
                self._focus = channel, read_focus(focus)
        if record["version"] > 2 and learnt["spatial_filter"] is not None:
            weights = [
                check_real("spatial_filter", w, -1e6, 1e6)
                for w in learnt["spatial_filter"]
            ]
            if len(weights) != len(self._picks):
                raise ValueError("spatial_filter needs a weight for each of picks.")
            self._spatial_filter = np.array(weights)
        check_choice("polarity", self.polarity, SIGNS)
        check_choice("wave_polarity", self.wave_polarity, _WAVE_SIGNS)
        self._check_at_rate()
        return self

    def _check_at_rate(self) -> None:
        """Check the filter and the eight shape parameters against ``sfreq_``."""
        assert self.sfreq_ is not None
        Traces.prepare([], [], self.sfreq_, self)
        self._plan()

    def _learn(self, traces: Traces, labels: Labels | None) -> None:
        # Halve the thresholds, so that low-voltage spikes show their polarity too.
        finder = self._complex_finder(traces.sfreq, *np.divide(_PAPER_THRESHOLDS, 2))
        given, (upper, lower) = self._given_polarities(), _PAPER_THRESHOLDS
        signs, waves = (np.full(traces.rows[0].n_channels, sign) for sign in given)
        is_fixed = not (self.upper_threshold is None and self.lower_threshold is None)
        focus = weights = None
        if labels is not None:
            signs, waves, high, low, focus, weights = learn(
                finder, traces, labels, given, not is_fixed
            )
            upper, lower = high or upper, low or lower
        needs_contrast = is_fixed and labels is None and self.upper_threshold is None
        self._set_thresholds(
            upper if self.upper_threshold is None else self.upper_threshold,
            lower if self.lower_threshold is None else self.lower_threshold,
            _CONTRAST if needs_contrast else 0.0,
        )
        self.polarity_, self.wave_polarity_ = signs, waves
        self._is_fixed, self._focus, self._spatial_filter = is_fixed, focus, weights

    def _given_polarities(self) -> tuple[int, int]:
        wave = check_choice("wave_polarity", self.wave_polarity, _WAVE_SIGNS)
        return SIGNS[self.polarity], _WAVE_SIGNS[wave]

    def _set_thresholds(self, upper: Any, lower: Any, contrast: Any) -> None:
        self.contrast_ = check_real("contrast", contrast, 0)
        upper = check_positive("upper_threshold", upper, "microvolts")
        lower = check_real("lower_threshold", lower, -10_000, 0)
        self.upper_threshold_, self.lower_threshold_ = upper, lower

    def _complex_finder(
        self, sfreq: Any, upper: float, lower: float, contrast: float = 0.0
    ) -> ComplexFinder:
        spike, wave = (MorphologyFilter.of(self, k, sfreq) for k in ("spike", "wave"))
        source = check_choice("pit_input", self.pit_input, ("baseline", "signal"))
        return ComplexFinder(spike, wave, upper, lower, contrast, source == "signal")

    def _plan(self) -> SearchPlan:
        finder = self._complex_finder(
            self.sfreq_, self.upper_threshold_, self.lower_threshold_, self.contrast_
        )

        def by_thresholds(piece: Piece) -> list[PolarityCandidate]:
            signs = self.polarity_[piece.channel], self.wave_polarity_[piece.channel]
            candidates = []
            for d in finder.detect(piece, *signs):
                d.complexes[:, CONFIDENCE] -= finder.upper / d.complexes[:, HEIGHT] / 2
                weight = wave_prior(d.wave) * d.support
                candidates.append(
                    PolarityCandidate(d.complexes, d.apices, weight, d.sign)
                )
            return candidates

        if self._is_fixed:
            return SearchPlan(by_thresholds)
        weights, (sign, wave) = shipped_weights(), self._given_polarities()
        classifier = FocusClassifier(finder, weights, len(self.channels_))
        excerpt_finder = self._complex_finder(EXCERPT_RATE, finder.upper, finder.lower)
        channel, focus = self._focus or (None, None)
        scalp = ScalpSearch(finder, excerpt_finder, weights, sign, wave, focus)

        def by_judging(piece: Piece) -> list[PolarityCandidate]:
            # Marks only add: wherever their focus is not seen, any other may be.
            if focus is None or piece.channel != channel:
                return [classifier(piece, sign, wave)]
            if (matched := match_focus(focus, finder, piece)).weight > 0:
                return [matched]
            judged = classifier(piece, sign, wave)
            is_found = (judged.complexes[:, CONFIDENCE] >= MIN_CONFIDENCE).any()
            return [judged if is_found or not len(matched.complexes) else matched]

        marked = self._spatial_filter
        if marked is None and channel is not None:
            marked = np.eye(len(self.channels_))[channel]
        return SearchPlan(by_judging, scalp, marked, self.channels is not None)


_DetectorT = TypeVar("_DetectorT", bound=MorphologySWIDetector)


def copy_at_rate(detector: _DetectorT, sfreq: float) -> _DetectorT:
    """Copy a fitted detector, for recordings of another sampling rate."""
    copy = deepcopy(detector)
    copy.sfreq = copy.sfreq_ = check_positive("sfreq", sfreq, "hertz")
    copy._check_at_rate()
    return copy
