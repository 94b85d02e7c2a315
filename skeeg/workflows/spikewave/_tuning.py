"""Tuning a spike-wave detector to one patient's marks."""

from typing import Any

from sklearn.utils import Bunch

from skeeg._core import check_int
from skeeg._signals import Recording
from skeeg.metrics import spike_wave_scorer
from skeeg.model_selection import BiogeographySearchCV, NoSplit
from skeeg.spikewave import MorphologySWIDetector, cut_stretches
from skeeg.workflows.spikewave._marks import read_marks
from skeeg.workflows.spikewave._options import SpikeWaveOptions


def tune_on_recording(
    detector: MorphologySWIDetector, recording: Recording, options: SpikeWaveOptions
) -> Bunch:
    """Fit ``detector`` on the marked stretches, and describe them."""
    marks, stretches, is_stated = read_marks(options.marked, recording, options.labels)
    # The stretches are filtered once, and not for each candidate.
    band = detector.band
    assert band is not None  # a new detector has the default
    X, y = cut_stretches(recording, marks, stretches, band)
    tune_on_rows(detector.set_params(band=None), X, y, options)
    score = detector.score(X, y)
    detector.set_params(band=band)
    return Bunch(
        marks=marks, stretches=stretches, is_stated=is_stated, training_score=score
    )


def tune_on_rows(
    detector: MorphologySWIDetector, X: Any, y: Any, options: SpikeWaveOptions
) -> None:
    """Give ``detector`` its best shapes, and fit it."""
    if check_int("n_iter", options.n_iter, 0):
        search = BiogeographySearchCV(
            detector,
            detector.search_space(),
            n_iter=options.n_iter,
            cv=NoSplit(),
            scoring=spike_wave_scorer,
            refit=False,
            error_score="raise",
            verbose=options.verbose,
            random_state=options.random_state,
        )
        if search.fit(X, y).stopped_by_ == "interrupt":
            raise KeyboardInterrupt
        detector.set_params(**search.best_params_)
    detector.fit(X, y)
