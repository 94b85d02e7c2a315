"""The template detectors of Nonclercq et al. (2009, 2012), as baselines."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.signal import find_peaks, oaconvolve

from skeeg._core import check_flag, check_int, check_positive, check_seed, fit_k_means
from skeeg.spikewave._base import SIGNS, SpikeWaveDetector
from skeeg.spikewave._complex_finder import polarities
from skeeg.spikewave._labels import Labels, ThresholdFinder
from skeeg.spikewave._rules import NO_COMPLEXES, PolarityCandidate
from skeeg.spikewave._search import SearchPlan
from skeeg.spikewave._traces import Piece, Traces

# Seconds.
_FLANK = 0.03  # of the triangle
_WINDOW = -0.1, 0.2  # round the apex
_SMOOTHING = 0.02
_MIN_DISTANCE = 0.08  # between spikes
_BURST_GAP = 0.15  # spikes this near belong to one complex
_LENGTH = 0.4  # of a complex

_FIRST_PASS, _SECOND_PASS = 0.6, 0.7  # correlation thresholds
_SLOPE, _MIN_SLOPE = 2000.0, 300.0  # µV/s
_SMALLEST_CLUSTER = 0.05
_MAX_CLUSTERED = 5000
_MAX_COLLECTED = 20_000  # shapes, however large the cohort


class TemplateSWIDetector(SpikeWaveDetector):
    """Find spikes by their likeness to a template: the baselines of the paper.

    The signal's derivative is squared, keeping its sign, and smoothed. Spikes are
    where it correlates above 0.6 with that of a 60 ms triangle, 80 ms apart, and both
    flanks are steep enough. With ``clustering``, ``fit`` groups these by k-means and
    drops clusters under 5%; their centres are then the templates, above 0.7.

    It does not look at slow waves: a complex lasts ``complex_length``, or until the
    next. The methods are those of `MorphologySWIDetector`.

    Parameters
    ----------
    sfreq, channels, band, artifact_limit, polarity, reject, n_jobs
        As in `MorphologySWIDetector`.
    clustering : bool, default=True
        Learn the patient's templates in ``fit``, which needs no labels.
    n_clusters : int, default=4
        The number of clusters, before the small ones are dropped.
    min_slope : float, optional
        What both flanks need, in microvolts a second over 30 ms. By default it is
        learnt from labels, or else is 2000.
    complex_length : float, optional
        Seconds. By default the mean of the labels, or else 0.4.
    random_state : int or numpy generator, optional
        Fixes the clusters.

    Attributes
    ----------
    templates_ : ndarray of shape (n_templates, n_times)
        Transformed like the signal, and of unit length.
    min_slope_, complex_length_ : float
        The values in use.
    channels_, polarity_, sfreq_, n_channels_, ch_names_, n_features_in_
        As in `MorphologySWIDetector`.

    Examples
    --------
    >>> from skeeg import TemplateSWIDetector
    >>> from skeeg.datasets import make_spike_waves
    >>> eeg = make_spike_waves(1, 10, index=50, random_state=0)
    >>> X, y = eeg.data, eeg.target
    >>> detector = TemplateSWIDetector(eeg.sfreq, random_state=0).fit(X[:3], y[:3])
    >>> detector.score(X[3:], y[3:]) > 0.5
    True
    """

    def __init__(
        self,
        sfreq: float | None = None,
        *,
        channels: int | str | Sequence[int | str] | None = None,
        band: tuple[float, float] | None = (0.5, 40.0),
        artifact_limit: float | None = 1000.0,
        polarity: str = "auto",
        reject: int | str | Sequence[int | str] | None = None,
        clustering: bool = True,
        n_clusters: int = 4,
        min_slope: float | None = None,
        complex_length: float | None = None,
        random_state: Any = None,
        n_jobs: int | None = None,
    ) -> None:
        self.sfreq = sfreq
        self.channels = channels
        self.band = band
        self.artifact_limit = artifact_limit
        self.polarity = polarity
        self.reject = reject
        self.clustering = clustering
        self.n_clusters = n_clusters
        self.min_slope = min_slope
        self.complex_length = complex_length
        self.random_state = random_state
        self.n_jobs = n_jobs

    def _learn(self, traces: Traces, labels: Labels | None) -> None:
        n_clusters = check_int("n_clusters", self.n_clusters, 1)
        rng = check_seed(self.random_state)
        matcher = _Matcher(traces.sfreq)
        signs = np.full(traces.rows[0].n_channels, SIGNS[self.polarity])
        if labels is not None:
            traces = traces.in_memory()
            matcher.length = float(np.diff(labels.spans).mean() / labels.sfreq)
            matcher.slope = _SLOPE / 2
            for channel, sample in (
                {} if signs.all() else labels.samples(traces)
            ).items():
                best, agree = sample.choose_polarity(matcher.find(sample.piece, 0), 1)
                signs[channel] = best.sign * agree
            slopes, matcher.slope = ThresholdFinder(labels), _MIN_SLOPE
            for piece in traces:
                for sign in polarities(signs[piece.channel]):
                    apices, heights, _ = matcher.spikes(sign * piece.trace)
                    slopes.add(piece, apices, heights / matcher.flank * matcher.sfreq)
            matcher.slope = slopes.threshold(_MIN_SLOPE, weight=1) or _SLOPE
        if self.min_slope is not None:
            matcher.slope = check_positive("min_slope", self.min_slope, "µV a second")
        if self.complex_length is not None:
            matcher.length = check_positive(
                "complex_length", self.complex_length, "seconds"
            )
        if check_flag("clustering", self.clustering):
            matcher.cluster(_collect_shapes(matcher, traces, signs), n_clusters, rng)
        self.polarity_, self.templates_ = signs, matcher.templates
        self.min_slope_, self.complex_length_ = matcher.slope, matcher.length
        self._matcher = matcher

    def _plan(self) -> SearchPlan:
        return SearchPlan(lambda p: self._matcher.find(p, self.polarity_[p.channel]))


class _Matcher:
    """The templates at one rate, and the thresholds for a match.

    Pickles hold this class and its attributes by name, so do not rename them.
    """

    def __init__(self, sfreq: float) -> None:
        self.sfreq, self.slope, self.length = sfreq, _SLOPE, _LENGTH
        self.flank, self.correlation = round(_FLANK * sfreq), _FIRST_PASS
        self.window = np.arange(round(_WINDOW[0] * sfreq), round(_WINDOW[1] * sfreq))
        triangle = np.maximum(0, 1 - np.abs(self.window) / (_FLANK * sfreq))
        self.templates = _normalise(self._squared_slope(triangle)[np.newaxis])

    def _squared_slope(self, x: np.ndarray) -> np.ndarray:
        slope = np.gradient(x.astype(np.float64))
        width = 2 * int(_SMOOTHING * self.sfreq / 2) + 1
        return uniform_filter1d(slope * np.abs(slope), width)

    def _correlate(self, x: np.ndarray) -> np.ndarray:
        """Return, for each time point as the apex, the best template's correlation."""
        n, before = len(self.window), -self.window[0]
        z = np.pad(self._squared_slope(x), (before, n - 1 - before))
        mean, square = (
            uniform_filter1d(values, n, origin=-(n // 2))[: len(x)]
            for values in (z, z * z)
        )
        # The floor keeps the rounding in a flat stretch from looking like a spike.
        norm = np.sqrt(n * np.maximum(square - mean**2, 1e-6 + 1e-12 * square.max()))
        products = [oaconvolve(z, t[::-1], "valid") for t in self.templates]
        return np.max(products, axis=0) / norm

    def spikes(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return each upward spike's apex, smaller flank height and correlation."""
        at, found = find_peaks(
            self._correlate(x), self.correlation, distance=_MIN_DISTANCE * self.sfreq
        )
        feet = np.clip(at + np.array([[-self.flank], [self.flank]]), 0, len(x) - 1)
        heights = (x[at] - x[feet].max(axis=0)).astype(np.float64)
        steep = heights >= self.slope * self.flank / self.sfreq
        return at[steep], heights[steep], found["peak_heights"][steep].clip(0, 1)

    def find(self, piece: Piece, signs: int) -> list[PolarityCandidate]:
        """Search a piece in the given polarity; 0 stands for both."""
        return [self._join(piece, s) for s in polarities(signs)]

    def _join(self, piece: Piece, sign: int) -> PolarityCandidate:
        at, heights, correlations = self.spikes(sign * piece.trace)
        if len(at) == 0:
            return NO_COMPLEXES._replace(sign=sign)
        first = np.flatnonzero(np.diff(at, prepend=-np.inf) > _BURST_GAP * self.sfreq)
        onsets = np.maximum(0, at[first] - self.flank)
        ends = onsets + max(1, round(self.length * self.sfreq))
        offsets = np.minimum(ends, np.r_[onsets[1:], len(piece.trace)])
        sizes = np.maximum.reduceat(heights, first), np.diff(first, append=len(at))
        table = np.column_stack(
            [onsets, offsets, *sizes, np.maximum.reduceat(correlations, first)]
        )
        weight = heights[piece.in_core(at)].sum()
        return PolarityCandidate(table, at.astype(np.float64), weight, sign)

    def shapes(self, trace: np.ndarray, at: np.ndarray, sign: int) -> np.ndarray:
        """Return the window round each spike, transformed like a template."""
        windows = trace[np.clip(np.add.outer(at, self.window), 0, len(trace) - 1)]
        shapes = [self._squared_slope(sign * window) for window in windows]
        return _normalise(np.reshape(shapes, (-1, len(self.window))))

    def cluster(
        self, shapes: np.ndarray, n_clusters: int, rng: np.random.Generator
    ) -> None:
        """Replace the triangle by the centres of the larger clusters of ``shapes``."""
        shapes = rng.permutation(shapes)[:_MAX_CLUSTERED].round(6)
        if len(shapes) == 0:
            return
        k_means = fit_k_means(shapes, n_clusters, int(rng.integers(2**32)))
        counts = np.bincount(k_means.predict(shapes), minlength=k_means.n_clusters)
        large = counts >= min(_SMALLEST_CLUSTER * len(shapes), counts.max())
        self.templates = _normalise(k_means.cluster_centers_[large])
        self.correlation = _SECOND_PASS


def _collect_shapes(matcher: _Matcher, traces: Traces, signs: np.ndarray) -> np.ndarray:
    """Collect the spikes' shapes. Of very many, keep every second, fourth and so on."""
    shapes, count, step = [np.empty((0, len(matcher.window)))], 0, 1
    for row, used in enumerate(traces.used):
        # A row's polarity is known only at its end, so it is read twice.
        found: dict[int, dict[int, list[tuple]]] = {channel: {} for channel in used}
        for piece in traces.of_row(row):
            for sign in polarities(signs[piece.channel]):
                at, heights, _ = matcher.spikes(sign * piece.trace)
                core = piece.in_core(at)
                found[piece.channel].setdefault(sign, []).append(
                    (at[core] + piece.start, heights[core].sum())
                )
        chosen = {}
        for channel, by_sign in found.items():
            if by_sign:
                sign = max(by_sign, key=lambda s: sum(total for _, total in by_sign[s]))
                at = np.concatenate([at for at, _ in by_sign[sign]])
                chosen[channel] = sign, at[:: len(at) // _MAX_CLUSTERED + 1]
        for piece in traces.of_row(row):
            sign, at = chosen[piece.channel]
            at = at[piece.in_core(at - piece.start)] - piece.start
            shapes.append(matcher.shapes(piece.trace, at[::step], sign))
            if (count := count + len(shapes[-1])) > _MAX_COLLECTED:
                shapes = [np.concatenate(shapes)[::2].copy()]
                count, step = len(shapes[0]), 2 * step
    return np.concatenate(shapes)


def _normalise(shapes: np.ndarray) -> np.ndarray:
    centred = shapes - shapes.mean(axis=1, keepdims=True)
    return centred / np.linalg.norm(centred, axis=1, keepdims=True)
