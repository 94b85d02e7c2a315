"""Seizures in the whole recordings of new patients."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import asdict
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, clone
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted
from tqdm.auto import tqdm

from skeeg._core import (
    PathLike,
    StoredMixin,
    VersionedPickleMixin,
    as_object_array,
    check_flag,
    check_positive,
    check_real,
    check_seed,
    count_threads,
    for_each,
    group_codes,
    saved_parameters,
    seeded,
    stated_rate,
    warn,
)
from skeeg._signals import BACKGROUND_SECONDS, Analyser, Recording
from skeeg.metrics import szcore_f1_scorer
from skeeg.preprocessing import check_montage
from skeeg.seizure._analysis import SeizureAnalysis
from skeeg.seizure._default_model import (
    DEFAULT_RATE,
    default_estimator,
    describe_model,
    rebuild_model,
)
from skeeg.seizure._inputs import (
    check_seizures,
    choose_eeg,
    open_cohort,
    shared_channels,
)
from skeeg.seizure._scan import Scan, decision_scores
from skeeg.seizure._threshold import (
    choose_threshold,
    default_threshold,
    score_held_out,
    warn_default_threshold,
)
from skeeg.seizure._training import Cohort, fit_features

# The limits of the two training samples: the maximum number of rows in a class, and
# the number of seizure-free rows per seizure row.
_FEATURE_SAMPLE, _CLASSIFIER_SAMPLE = (1000, 1), (20_000, 30)


class SeizureDetector(
    Analyser[list[SeizureAnalysis]], StoredMixin, VersionedPickleMixin, BaseEstimator
):
    """Find seizures in whole recordings, at a stated rate of false alarms.

    Each EEG channel is cut into windows. A window is scaled by the amplitude of that
    channel's running background, and the background's median features are subtracted
    from the window's. A classifier scores it. Scores are averaged over the last few
    windows, and the upper quartile over channels is compared with a threshold.

    So recordings may differ in their channels, rate and gain. Time that is faulty or
    rejected raises no alarm, nor do the first 20 s, which have no background.
    A window of over six times the background's amplitude is scaled down to six.

    Parameters
    ----------
    estimator : classifier or Pipeline, optional
        It takes windows of shape (n_samples, n_channels, n_times). The background is
        taken off the first table that a Pipeline's steps give; other estimators only
        get scaled windows. By default `ODEoEFeatures` and a small `ESNFeatures`, with
        a kernel logistic regression.
    sfreq : float, optional
        The sampling rate of plain arrays, in hertz. Files and Raws have their own.
    false_alarms_per_day : float, default=12
        The rate to choose the threshold for, counted as SzCORE does, on training
        recordings that are held out from the classifier in up to five folds. If
        fewer than three alarms are to be expected in them, a warning says so. The
        threshold is then halfway from 0 to the peak score of the typical seizure.
    threshold : float, optional
        A fixed threshold on the scores of `score_samples`, in place of that choice.
    length : float, default=4
        The length of a window, in seconds.
    step : float, optional
        Seconds from one window to the next: at most ``length``, the default.
    background : float or None, default=300
        The seconds of earlier EEG that form the background. It ends 20 s back. Windows
        of over twice its amplitude stay out of it, until they have lasted half an hour.
        None uses no background.
    smoothing : float, default=12
        The seconds of scores that are averaged.
    merge_gap : float, default=30
        Events at most this many seconds apart become one, unless a span without a
        score lies between them.
    per_channel : bool, default=True
        False gives the estimator windows of all channels, scaled by one factor. Every
        recording then needs the channels that the training recordings share.
    montage : {"auto", None}, default="auto"
        With ``per_channel``, derive the longitudinal bipolar montage where the names of
        the channels allow it, so that their reference and order do not matter. None
        takes them as they are stored, as detectors fitted before 0.8 do.
    rate : float, optional
        The rate in hertz to which recordings are resampled. By default 64; for your
        own estimator its ``sfreq``, or else the lowest rate in training.
    high_pass : float or None, default=1
        Recordings are then filtered at this many hertz, against drift and movement.
    n_jobs : int, optional
        The number of recordings worked on at once, in threads.
    verbose : int, default=0
        1 shows progress bars.
    random_state : int or numpy generator, optional
        Fixes the windows that are drawn for training, and an unseeded estimator.

    Attributes
    ----------
    threshold_ : float
        Assign to it, to detect at another point of `skeeg.metrics.false_alarm_curve`.
    threshold_hours_ : float
        The held-out, seizure-free hours on which it was chosen. 0 if it was given, or
        is the default.
    features_ : Pipeline or None
        The estimator's fitted steps before the background is taken off.
    classifier_ : estimator
        The rest.
    rate_ : float
        In hertz.

    Notes
    -----
    `save` is for the default estimator alone. Its file holds the features of up to 200
    training windows.

    Examples
    --------
    >>> from skeeg import SeizureDetector
    >>> from skeeg.datasets import make_seizure_recordings
    >>> from skeeg.metrics import szcore_scores
    >>> eeg = make_seizure_recordings(5, random_state=0)
    >>> detector = SeizureDetector(false_alarms_per_day=48, random_state=0)
    >>> detector = detector.fit(eeg.data[:4], eeg.target[:4])
    >>> found = detector.predict(eeg.data[4:])  # in a new, simulated patient
    >>> szcore_scores(eeg.target[4:], found, duration=1800)["sensitivity"]
    1.0
    """

    __metadata_request__fit: ClassVar = {"groups": True}
    _stored_format = "SeizureDetector", 2
    # The default for older pickles, whose threshold was chosen on the stored channels.
    montage: str | None = None

    def __init__(
        self,
        estimator: BaseEstimator | None = None,
        *,
        sfreq: float | None = None,
        false_alarms_per_day: float = 12.0,
        threshold: float | None = None,
        length: float = 4.0,
        step: float | None = None,
        background: float | None = BACKGROUND_SECONDS,
        smoothing: float = 12.0,
        merge_gap: float = 30.0,
        per_channel: bool = True,
        montage: str | None = "auto",
        rate: float | None = None,
        high_pass: float | None = 1.0,
        n_jobs: int | None = None,
        verbose: int = 0,
        random_state: Any = None,
    ) -> None:
        self.estimator = estimator
        self.sfreq = sfreq
        self.false_alarms_per_day = false_alarms_per_day
        self.threshold = threshold
        self.length = length
        self.step = step
        self.background = background
        self.smoothing = smoothing
        self.merge_gap = merge_gap
        self.per_channel = per_channel
        self.montage = montage
        self.rate = rate
        self.high_pass = high_pass
        self.n_jobs = n_jobs
        self.verbose = verbose
        self.random_state = random_state

    def fit(self, X: Any, y: Any, groups: Any = None) -> Self:
        """Train the estimator on a bounded sample of windows, and choose the threshold.

        The sample has up to 30 windows of each seizure, and 30 seizure-free windows for
        each of those; at most 20,000 of a class.

        Parameters
        ----------
        X : list of paths, Raws or arrays of shape (n_channels, n_times)
            The recordings, of any lengths. Arrays are in microvolts.
        y : sequence of n_recordings arrays of shape (n_events, 2)
            All seizures of each recording, as onsets and offsets in seconds, or as a
            table from `skeeg.io.read_events`. A recording may have none.
        groups : array-like of shape (n_recordings,), optional
            The patient of each recording. By default each is a patient of its own.

        Returns
        -------
        self
        """
        self._check_parameters()
        rng = check_seed(self.random_state)
        estimator = default_estimator() if self.estimator is None else self.estimator
        estimator = seeded(clone(estimator), rng)
        recordings = open_cohort(X, self.sfreq, is_training=True)
        events = check_seizures(y, recordings)
        codes = np.arange(len(events)) if groups is None else group_codes(groups)
        if len(codes) != len(events):
            raise ValueError(
                f"groups needs one entry for each of the {len(events)} recording(s); "
                f"got {len(codes)}."
            )
        scan = self._make_scan(self._choose_rate(recordings))
        channels = None if scan.per_channel else shared_channels(recordings)
        recordings = [
            choose_eeg(recording, channels, scan.rate, self.montage)
            for recording in recordings
        ]
        cohort = Cohort(scan, recordings, events, codes, self._for_each)

        seed = int(rng.integers(2**63))
        sample, n_seizures = cohort.draw(None, *_FEATURE_SAMPLE, seed)
        if (n_given := sum(map(len, events))) > n_seizures:
            warn(
                f"{n_given - n_seizures} of {n_given} seizures are not learnt from. "
                f"{cohort.seizure_requirement}"
            )
        with _note_input_on_error(scan):
            features, classifier = fit_features(estimator, sample, codes)
        sample, _ = cohort.draw(features, *_CLASSIFIER_SAMPLE, seed)
        with _note_input_on_error(scan):
            fitted = clone(classifier).fit(sample.rows, sample.y)
        threshold, seconds = self.threshold, 0.0
        if threshold is None:
            held_out = score_held_out(cohort, sample, features, classifier)
            tables, seizures = [*held_out.values()], [events[i] for i in held_out]
            threshold, seconds = choose_threshold(
                tables, seizures, self.false_alarms_per_day
            )
            if threshold is None:
                warn_default_threshold(self.false_alarms_per_day, seconds)
                ictal = decision_scores(fitted, sample.rows[sample.y == 1])
                threshold, seconds = default_threshold(tables, seizures, ictal), 0.0
        self.threshold_, self.threshold_hours_ = float(threshold), seconds / 3600
        self.features_, self.classifier_, self.rate_ = features, fitted, scan.rate
        self._scan, self._channels = scan, channels
        self._is_default = self.estimator is None
        return self

    def predict(self, X: Any) -> np.ndarray:
        """Find the seizures.

        Parameters
        ----------
        X : list of paths, Raws or arrays of shape (n_channels, n_times)
            As in `fit`. A path or a Raw alone is one recording.

        Returns
        -------
        ndarray of shape (n_recordings,), of objects
            For each recording, an array of shape (n_events, 2): onsets and offsets in
            seconds from its first sample. An event starts with the step of EEG that
            raised the alarm, which is some seconds into the seizure.
        """
        return as_object_array([analysis.events for analysis in self._analyse(X)])

    def score_samples(self, X: Any) -> np.ndarray:
        """Give the score over time, which `predict` compares with ``threshold_``.

        Parameters
        ----------
        X : list of paths, Raws or arrays of shape (n_channels, n_times)
            As in `predict`.

        Returns
        -------
        ndarray of shape (n_recordings,), of objects
            For each recording, a DataFrame that covers it step by step: ``onset`` and
            ``offset`` in seconds, and ``score``, which is NaN where there is none.
            Scores are those of ``decision_function``, or probabilities less 0.5.
        """
        return as_object_array([analysis.scores for analysis in self._analyse(X)])

    def score(self, X: Any, y: Any) -> float:
        """Compute SzCORE's event F1; 1 if there is nothing to find and nothing found.

        Parameters
        ----------
        X, y
            As in `fit`.

        Returns
        -------
        float
        """
        return szcore_f1_scorer(self, X, y)

    @classmethod
    def load(cls, path: PathLike, *, sfreq: float | None = None) -> Self:
        """Read a detector that `save` wrote. No code is run from the file.

        Parameters
        ----------
        path : path-like
            The file.
        sfreq : float, optional
            The rate of the plain arrays to come, in hertz, if it is another.

        Returns
        -------
        SeizureDetector
            Fitted.
        """
        detector = super().load(path)
        if sfreq is not None:
            detector.set_params(sfreq=check_positive("sfreq", sfreq, "hertz"))
        return detector

    def _to_record(self) -> dict[str, Any]:
        if not self._is_default:
            raise ValueError(
                "Only the default estimator can be saved as JSON. For a detector "
                "with your own, use joblib.dump."
            )
        parameters = saved_parameters(self)
        learnt = {
            "threshold": self.threshold_,
            "threshold_hours": self.threshold_hours_,
            "scan": asdict(self._scan),
            "channels": self._channels,
            **describe_model(self.features_, self.classifier_),
        }
        return {"parameters": parameters, "learnt": learnt}

    @classmethod
    def _from_record(cls, record: dict[str, Any]) -> Self:
        self, learnt = cls(**record["parameters"]), record["learnt"]
        if record["version"] < 2:
            self.montage = None
        self._check_parameters()
        self._scan = cls(**learnt["scan"])._make_scan(learnt["scan"]["rate"])
        self.rate_, self._is_default = self._scan.rate, True
        self.threshold_ = check_real("threshold", learnt["threshold"], -np.inf)
        self.threshold_hours_ = check_real("hours", learnt["threshold_hours"], 0)
        self._channels = None if self._scan.per_channel else learnt["channels"]
        n_channels = 1 if self._scan.per_channel else len(learnt["channels"])
        self.features_, self.classifier_ = rebuild_model(
            learnt, self.rate_, (n_channels, self._scan.n_times)
        )
        return self

    def _analyse(self, X: Any) -> list[SeizureAnalysis]:
        check_is_fitted(self)
        recordings = [
            choose_eeg(recording, self._channels, self.rate_, self.montage)
            for recording in open_cohort(X, self.sfreq)
        ]
        tables = [pd.DataFrame()] * len(recordings)

        def work(i: int) -> None:
            tables[i] = self._scan.score(
                recordings[i], self.features_, self.classifier_
            )

        self._for_each(work, len(recordings), "detecting")
        for recording, table in zip(recordings, tables, strict=True):
            if table["score"].isna().all():
                warn(
                    f"No part of {recording.name} could be searched, so no seizure is "
                    "found in it. It is flat, clipped, detached or marked bad, or too "
                    "short for a background."
                )
        return [
            SeizureAnalysis(
                table, self.threshold_, self.merge_gap, self._scan.step, recording
            )
            for table, recording in zip(tables, recordings, strict=True)
        ]

    def _check_parameters(self) -> None:
        check_positive("false_alarms_per_day", self.false_alarms_per_day)
        if self.threshold is not None:
            check_real("threshold", self.threshold, -np.inf)
        check_real("merge_gap", self.merge_gap, 0)
        count_threads(self.n_jobs)
        check_montage(self.montage)
        if not (self.estimator is None or hasattr(self.estimator, "predict")):
            raise ValueError(
                "estimator must be a classifier, or a Pipeline that ends in one; got "
                f"{self.estimator!r}. A sampling rate goes by name, as in sfreq=256."
            )

    def _choose_rate(self, recordings: list[Recording]) -> float:
        if self.rate is not None:
            return self.rate
        if self.estimator is None:
            return DEFAULT_RATE
        stated = stated_rate(self.estimator)
        if stated is not None:
            return stated
        return min(recording.rate for recording in recordings)

    def _make_scan(self, rate: float) -> Scan:
        rate = check_real("rate, in hertz,", rate, 1, 1e5)
        length = check_real("length, in seconds,", self.length, 2 / rate, 600)
        step = length if self.step is None else self.step
        step = check_real("step, in seconds,", step, 1 / rate, length)
        background = self.background
        if background is not None:
            background = check_real(
                "background, in seconds,", background, 2 * step, 1e5
            )
        smoothing = check_real("smoothing, in seconds,", self.smoothing, 0, 3600)
        per_channel = check_flag("per_channel", self.per_channel)
        high_pass = self.high_pass
        if high_pass is not None:
            high_pass = check_real("high_pass, in hertz,", high_pass, 0.01, rate / 4)
        return Scan(rate, high_pass, length, step, background, smoothing, per_channel)

    def _for_each(self, work: Callable[[int], None], count: int, task: str) -> None:
        with tqdm(
            total=count, desc=task, unit="recording", disable=not self.verbose
        ) as bar:

            def counted(i: int) -> None:
                work(i)
                bar.update()

            for_each(counted, range(count), self.n_jobs)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.three_d_array = tags.target_tags.required = True
        return tags


@contextmanager
def _note_input_on_error(scan: Scan) -> Iterator[None]:
    """If the user's estimator fails, add a note that says what it was given."""
    try:
        yield
    except (ValueError, TypeError) as error:
        note = (
            f"SeizureDetector gave its estimator windows of {scan.length:g} s at "
            f"{scan.rate:g} Hz."
        )
        if scan.per_channel:
            note += (
                " Each holds one unnamed channel: put a montage or a choice of "
                "channels before the detector, or pass per_channel=False."
            )
        error.add_note(note)
        raise
