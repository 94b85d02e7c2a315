"""Seizures in the whole recordings of new patients."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from copy import copy
from dataclasses import asdict, replace
from importlib.resources import as_file, files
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
    check_choice,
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
from skeeg.seizure._adaptation import Correction, fit_correction
from skeeg.seizure._analysis import SeizureAnalysis
from skeeg.seizure._augmentation import augment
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
    split_by_row,
)
from skeeg.seizure._scan import Scan, decision_scores
from skeeg.seizure._threshold import (
    assign_folds,
    choose_threshold,
    default_threshold,
    score_held_out,
    warn_default_threshold,
)
from skeeg.seizure._training import Cohort, fit_features

PRETRAINED = "pretrained.json"  # benchmarks/training/seizures.py writes it
# The limits of the two training samples: the maximum number of rows in a class, and
# the number of seizure-free rows per seizure row.
_FEATURE_SAMPLE, _CLASSIFIER_SAMPLE = (1000, 1), (40_000, 30)
_N_USUAL_ROWS = 5000  # seizure-free ones, whose median score is the usual one


class SeizureDetector(
    Analyser[list[SeizureAnalysis]], StoredMixin, VersionedPickleMixin, BaseEstimator
):
    """Find seizures in whole recordings, at a stated rate of false alarms.

    `pretrained` gives one that needs no training, and `adapt` suits one to a patient.

    Each EEG channel is cut into windows. A window is scaled by the amplitude of that
    channel's running background, and the background's median features are subtracted
    from the window's. A classifier scores it. Scores are averaged over the last few
    windows, pooled over channels, and compared with a threshold.

    So recordings may differ in their channels, rate and gain. Time that is faulty or
    rejected raises no alarm, nor do the first 20 s, which have no background.
    A window of over six times the background's amplitude is scaled down to six.

    Parameters
    ----------
    estimator : classifier or Pipeline, optional
        It takes windows of shape (n_samples, n_channels, n_times). The background is
        taken off the first table that a Pipeline's steps give; other estimators only
        get scaled windows. By default `ODEoEFeatures`, a small `ESNFeatures` and
        measures of rhythm, with four small multilayer perceptrons.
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
        Alarms at most this many seconds apart become one, unless a span without a
        score lies between them. Absences stay apart.
    context : bool, default=True
        Pool the channels by the best pair of neighbours, where their places are known.
        Discount a score that built up slowly, or evenly on both sides. Find absences of
        3 s and more, and move the edges of events to where the EEG changes. Let the
        background follow a change of gain. False takes the upper quartile over channels
        alone, as detectors fitted before 0.10 do.
    augment : bool or "auto", default="auto"
        Also train on blends of the real windows, and on made seizures, artifacts and
        changes of gain that are laid on them. The classifier then gets the features
        twice: less their background's, and as they are. It needs ``per_channel``, a
        ``background`` and a step that gives a table. "auto" does so for the default
        estimator, where it can.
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
    card_ : dict or None
        Of a `pretrained` detector, adapted or not: whom it was trained on, how it did
        on patients who were left out, and its limits.

    Notes
    -----
    `save` is for the default estimator alone. For each `adapt`, its file holds the
    features of up to 300 of the patient's windows.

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
    _stored_format = "SeizureDetector", 3
    _stored_indent = None
    # The defaults for older pickles and files, whose thresholds were chosen so.
    montage: str | None = None
    context: bool = False
    augment: bool | str = "auto"
    card_: dict[str, Any] | None = None
    _usual_score: float | None = None  # without a seizure; None without context
    _corrections: tuple[Correction, ...] = ()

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
        context: bool = True,
        augment: bool | str = "auto",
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
        self.context = context
        self.augment = augment
        self.per_channel = per_channel
        self.montage = montage
        self.rate = rate
        self.high_pass = high_pass
        self.n_jobs = n_jobs
        self.verbose = verbose
        self.random_state = random_state

    def fit(self, X: Any, y: Any, groups: Any = None) -> Self:
        """Train the estimator on a bounded sample of windows, and choose the threshold.

        The sample has up to 60 windows of each seizure, and 30 seizure-free windows for
        each of those; at most 40,000 of a class.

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
        if not any(map(len, events)):
            raise ValueError("y holds no seizure. Add recordings that have some.")
        codes = np.arange(len(events)) if groups is None else group_codes(groups)
        if len(codes) != len(events):
            raise ValueError(
                f"groups needs one entry for each of the {len(events)} recording(s); "
                f"got {len(codes)}."
            )
        scan = replace(
            self._make_scan(self._choose_rate(recordings)),
            keeps_absolute=self._augments(),
            follows_gain=bool(self.context and self.per_channel),
        )
        channels = None if scan.per_channel else shared_channels(recordings)
        recordings = [
            choose_eeg(recording, channels, scan.rate, self.montage)
            for recording in recordings
        ]
        cohort = Cohort(scan, recordings, events, codes, self._for_each)

        seed = int(rng.integers(2**63))
        sample, n_seizures = cohort.draw(None, *_FEATURE_SAMPLE, seed)
        cohort.warn_of_unlearnt(n_seizures)
        with _note_input_on_error(scan):
            features, classifier = fit_features(estimator, sample, codes)
        if scan.keeps_absolute and features is None:
            raise ValueError(
                "augment=True needs features. Pass a Pipeline in which a step before "
                "the last gives a table."
            )
        sample, _ = cohort.draw(features, *_CLASSIFIER_SAMPLE, seed)
        folds = assign_folds(codes, sample)
        if scan.keeps_absolute:
            sample = augment(sample, folds[sample.recordings], scan, features, rng)
        with _note_input_on_error(scan):
            fitted = clone(classifier).fit(sample.rows, sample.y)
        usual_score = None
        if self.context:
            rows = sample.rows[np.flatnonzero(sample.y == 0)[:_N_USUAL_ROWS]]
            usual_score = float(np.median(decision_scores(fitted, rows)))
        threshold, seconds = self.threshold, 0.0
        if threshold is None:
            held_out = score_held_out(
                cohort, sample, folds, features, classifier, usual_score
            )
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
        self._is_default, self._usual_score = self.estimator is None, usual_score
        self.card_, self._corrections = None, ()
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
            seconds from its first sample. With ``context``, these are where the EEG
            changes. Without it, an event starts with the step that raised the alarm.
        """
        return as_object_array([analysis.events for analysis in self._analyse(X)])

    def event_table(self, X: Any) -> pd.DataFrame:
        """List the seizures, with the confidence and the place of each.

        Parameters
        ----------
        X : list of paths, Raws or arrays of shape (n_channels, n_times)
            As in `predict`.

        Returns
        -------
        pandas.DataFrame of shape (n_events, 6)
            ``row``, the recording's index; ``onset`` and ``duration`` in seconds;
            ``confidence``, the logistic function of the event's highest score, which
            ranks events but is no calibrated probability; ``channels``, up to four
            that lead its first 30 s, joined by commas; and ``side``: "left", "right",
            "generalised" or "unclear".

        Examples
        --------
        >>> from skeeg import SeizureDetector
        >>> from skeeg.io import read_recording
        >>> raw = read_recording(data_folder / "clinical" / "absence_child.edf")
        >>> table = SeizureDetector.pretrained().event_table(raw.pick(range(19)))
        >>> table["side"].tolist()
        ['generalised', 'generalised', 'generalised']
        """
        tables = [analysis.event_table for analysis in self._analyse(X)]
        table = pd.concat(dict(enumerate(tables)), names=["row"]).drop(columns="score")
        return table.reset_index("row").reset_index(drop=True)

    def score_samples(self, X: Any) -> np.ndarray:
        """Give the score over time, which raises an alarm at ``threshold_``.

        Parameters
        ----------
        X : list of paths, Raws or arrays of shape (n_channels, n_times)
            As in `predict`.

        Returns
        -------
        ndarray of shape (n_recordings,), of objects
            For each recording, a DataFrame that covers it step by step: ``onset`` and
            ``offset`` in seconds, and ``score``, which is NaN where there is none.
            Scores are those of ``decision_function``, or probabilities less 0.5,
            less any discount of ``context``.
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

    def adapt(self, X: Any, y: Any) -> Self:
        """Return a new detector for one patient, from recordings that were reviewed.

        EEG like the confirmed seizures then scores higher, and EEG like the rejected
        events lower. Other EEG changes little. The training data is not needed.

        Parameters
        ----------
        X : list of paths, Raws or arrays of shape (n_channels, n_times)
            The patient's reviewed recordings.
        y : sequence of n_recordings arrays of shape (n_events, 2), or pandas.DataFrame
            The seizures that were confirmed or added: as in `fit`, or what is left of
            `event_table`. All else counts as rejected, so ``[[]]`` rejects every event
            of one recording.

        Returns
        -------
        SeizureDetector
            It has this one's threshold, whose rate of false alarms is then unknown.

        Examples
        --------
        >>> from skeeg import SeizureDetector
        >>> from skeeg.datasets import make_seizure_recordings
        >>> eeg = make_seizure_recordings(1, random_state=0)  # its seizures are faint
        >>> detector = SeizureDetector.pretrained()
        >>> adapted = detector.adapt(eeg.data, eeg.target)
        >>> len(adapted.predict(eeg.data)[0]) > len(detector.predict(eeg.data)[0])
        True
        """
        recordings = self._open(X)
        if self.features_ is None:
            raise ValueError(
                "adapt needs features. Fit with an estimator that is a Pipeline, in "
                "which a step before the last gives a table."
            )
        if isinstance(y, pd.DataFrame) and "row" in y:
            y = split_by_row(y, len(recordings))
        events = check_seizures(y, recordings)
        groups = np.zeros(len(events), np.int64)
        cohort = Cohort(self._scan, recordings, events, groups, self._for_each)
        correction = fit_correction(
            cohort, self.features_, self._score_rows, self.threshold_
        )
        adapted = copy(self)
        adapted._corrections = *self._corrections, correction
        adapted.threshold_hours_ = 0.0
        return adapted

    @classmethod
    def pretrained(
        cls, false_alarms_per_day: float = 12.0, *, sfreq: float | None = None
    ) -> Self:
        """Load the detector that ships with skeeg, for scalp EEG.

        Its ``card_`` says whom it was trained on. scikit-learn's tools refit a clone;
        to score this one with them, wrap it in ``sklearn.frozen.FrozenEstimator``.

        Parameters
        ----------
        false_alarms_per_day : float, default=12
            From 1 to 48. The threshold gave half as many in people who were left out
            of training. That is a margin, as few of them were hospital patients.
        sfreq : float, optional
            The rate of the plain arrays to come, in hertz.

        Returns
        -------
        SeizureDetector
            Fitted.

        Examples
        --------
        >>> from skeeg import SeizureDetector
        >>> detector = SeizureDetector.pretrained(false_alarms_per_day=6)
        >>> [source["name"] for source in detector.card_["sources"]][:2]
        ['CHB-MIT', 'Siena']
        """
        with as_file(files(__package__) / PRETRAINED) as path:
            detector = cls.load(path, sfreq=sfreq)
        curve = (detector.card_ or {})["thresholds"]
        rates = curve["false_alarms_per_day"]
        name = "false_alarms_per_day, of the pretrained detector,"
        per_day = check_real(name, false_alarms_per_day, rates[0], rates[-1])
        threshold = np.interp(np.log(per_day), np.log(rates), curve["threshold"])
        detector.threshold_ = float(threshold)
        return detector.set_params(false_alarms_per_day=per_day)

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

    @property
    def is_adapted_(self) -> bool:
        """Whether it comes from `adapt`."""
        check_is_fitted(self)
        return bool(self._corrections)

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
            "usual_score": self._usual_score,
            "corrections": list(map(asdict, self._corrections)),
            **describe_model(self.features_, self.classifier_),
        }
        return {"card": self.card_, "parameters": parameters, "learnt": learnt}

    @classmethod
    def _from_record(cls, record: dict[str, Any]) -> Self:
        self, learnt = cls(**record["parameters"]), record["learnt"]
        if record["version"] < 2:
            self.montage = None
        if record["version"] < 3:
            self.context = False
            learnt |= {"usual_score": None, "corrections": []}
        self._check_parameters()
        scan = dict(learnt["scan"])
        names = "keeps_absolute", "follows_gain"
        flags: Any = {name: check_flag(name, scan.pop(name, False)) for name in names}
        self._scan = replace(cls(**scan)._make_scan(scan["rate"]), **flags)
        self.card_ = record.get("card") and dict(record["card"])
        if learnt["usual_score"] is not None:
            self._usual_score = check_real(
                "usual_score", learnt["usual_score"], -np.inf
            )
        self.rate_, self._is_default = self._scan.rate, True
        self.threshold_ = check_real("threshold", learnt["threshold"], -np.inf)
        self.threshold_hours_ = check_real("hours", learnt["threshold_hours"], 0)
        self._channels = None if self._scan.per_channel else learnt["channels"]
        n_channels = 1 if self._scan.per_channel else len(learnt["channels"])
        self.features_, self.classifier_ = rebuild_model(
            learnt,
            self.rate_,
            (n_channels, self._scan.n_times),
            1 + self._scan.keeps_absolute,
        )
        n_columns = len(self.classifier_[0].mean_)
        self._corrections = tuple(
            Correction.from_record(stored, n_columns)
            for stored in learnt["corrections"]
        )
        return self

    def _open(self, X: Any) -> list[Recording]:
        check_is_fitted(self)
        return [
            choose_eeg(recording, self._channels, self.rate_, self.montage)
            for recording in open_cohort(X, self.sfreq)
        ]

    def _score_rows(self, rows: np.ndarray) -> np.ndarray:
        scores = decision_scores(self.classifier_, rows)
        return sum((correction(rows) for correction in self._corrections), scores)

    def _analyse(self, X: Any) -> list[SeizureAnalysis]:
        recordings, analyses = self._open(X), dict[int, SeizureAnalysis]()
        searched = np.zeros(len(recordings))
        if self.threshold_ not in (-np.inf, np.inf):
            check_real("threshold_", self.threshold_, -np.inf)

        def work(i: int) -> None:
            found = self._scan.score(recordings[i], self.features_, self._score_rows)
            analyses[i] = SeizureAnalysis(
                found, self._usual_score, self.threshold_, self.merge_gap
            )
            searched[i] = analyses[i].searched  # which reads again, so on this thread

        self._for_each(work, len(recordings), "detecting")
        for i, recording in enumerate(recordings):
            if not searched[i]:
                warn(
                    f"No part of {recording.name} could be searched, so no seizure is "
                    "found in it. It is flat, clipped, detached or marked bad, or too "
                    "short for a background."
                )
        return [analyses[i] for i in range(len(recordings))]

    def _check_parameters(self) -> None:
        check_positive("false_alarms_per_day", self.false_alarms_per_day)
        if self.threshold is not None:
            check_real("threshold", self.threshold, -np.inf)
        check_real("merge_gap", self.merge_gap, 0)
        count_threads(self.n_jobs)
        check_montage(self.montage)
        check_flag("context", self.context)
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

    def _augments(self) -> bool:
        is_possible = bool(self.per_channel) and self.background is not None
        if isinstance(self.augment, str):
            check_choice("augment, unless True or False,", self.augment, ("auto",))
            return is_possible and self.estimator is None
        if check_flag("augment", self.augment) and not is_possible:
            raise ValueError("augment=True needs per_channel=True, and a background.")
        return bool(self.augment)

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
