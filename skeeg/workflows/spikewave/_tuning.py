"""Tuning a spike-wave detector to one patient's marks."""

from typing import Any

import numpy as np
from sklearn.utils import Bunch

from skeeg._core import check_int, ignoring_warnings, merge_spans, overlap, warn
from skeeg._signals import Recording, analyse
from skeeg.metrics import spike_wave_scorer
from skeeg.model_selection import BiogeographySearchCV, NoSplit
from skeeg.spikewave import MorphologySWIDetector, cut_stretches
from skeeg.workflows.spikewave._marks import read_marks
from skeeg.workflows.spikewave._options import SpikeWaveOptions

# A focus is false if so many of its complexes were reviewed, and under this fraction of
# them marked. A reader may overlook a few, but hardly more.
_MIN_REVIEWED, _MAX_MARKED = 5, 0.1


def tune_on_recording(
    detector: MorphologySWIDetector, recording: Recording, options: SpikeWaveOptions
) -> Bunch:
    """Fit ``detector`` on the marked stretches, and describe them."""
    marks, stretches, is_stated = read_marks(options.marked, recording, options.labels)
    # The stretches are filtered once, and not for each candidate.
    band = detector.band
    assert band is not None  # a new detector has the default
    X, y = cut_stretches(recording, marks, stretches, band)
    detector.set_params(band=None)
    if len(marks):
        tune_on_rows(detector, X, y, options)
    else:
        detector.fit(X)
    score = detector.score(X, y) if len(marks) else np.nan
    detector.set_params(band=band)
    unmarked = (
        _find_unmarked(detector, recording, marks, stretches) if is_stated else []
    )
    return Bunch(
        marks=marks,
        stretches=stretches,
        is_stated=is_stated,
        training_score=score,
        unmarked=unmarked,
    )


def _find_unmarked(
    detector: MorphologySWIDetector,
    recording: Recording,
    marks: np.ndarray,
    stretches: np.ndarray,
) -> list[str | int]:
    """Name the foci that fire in the reviewed stretches, and that nobody marked."""
    with ignoring_warnings():  # they come again with the result
        found = analyse(detector, recording).event_table()
    spans = np.c_[found["onset"], found["onset"] + found["duration"]]
    found["is_marked"] = overlap(spans, merge_spans(marks)) > 0
    reviewed = found[overlap(spans, stretches) > 0.99 * found["duration"]]
    counts = reviewed.groupby("focus", sort=False)["is_marked"].agg(["size", "mean"])
    is_false = (counts["size"] >= _MIN_REVIEWED) & (counts["mean"] < _MAX_MARKED)
    if names := counts.index[is_false].tolist():
        warn(
            f"The foci {names} are rejected in this recording: "
            f"{counts['size'][is_false].sum()} of their "
            "complexes lie in reviewed stretches, and next to none is marked. If they "
            "are real, mark them."
        )
    return names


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
