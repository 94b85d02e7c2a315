"""The comparison of the task "spikewave"."""

from functools import partial
from pathlib import Path

from sklearn.base import clone
from sklearn.frozen import FrozenEstimator

from skeeg.datasets import make_spike_waves
from skeeg.metrics import event_f1_scorer, index_error_scorer, spike_wave_scorer
from skeeg.model_selection import BiogeographySearchCV, CalibrationSplit, NoSplit
from skeeg.preprocessing import BandPassFilter
from skeeg.spikewave import MorphologySWIDetector, TemplateSWIDetector
from skeeg.workflows.comparisons._comparison import SIMULATED, Comparison, refuse_data


def build(path: Path | None, seed: int) -> Comparison:
    """Find the complexes of simulated patients, each from a labelled tenth."""
    refuse_data("spikewave", path)
    eeg = make_spike_waves(4, 30, random_state=seed)
    eeg.data = BandPassFilter(eeg.sfreq, h_freq=40).fit_transform(eeg.data)
    detector = MorphologySWIDetector(eeg.sfreq, band=None)
    search = BiogeographySearchCV(
        detector,
        detector.search_space(),
        n_iter=100,
        cv=NoSplit(),
        scoring=spike_wave_scorer,
        random_state=seed,
    )
    templates = partial(TemplateSWIDetector, eeg.sfreq, band=None, random_state=seed)
    return Comparison(
        f"{SIMULATED}: 4 patients, each fitted on a tenth of their own 10 minutes and "
        "tested on the rest. The index error is in percentage points.",
        eeg,
        CalibrationSplit(0.1, per_group=True, random_state=seed),
        scoring={"event F1": event_f1_scorer, "neg index error": index_error_scorer},
        estimators={
            "morphology, tuned (100 tries)": search,
            "morphology, thresholds only": detector,
            "morphology, no labels": FrozenEstimator(clone(detector).fit(eeg.data[:1])),
            "baseline: clustered templates": templates(),
            "baseline: one template": templates(clustering=False),
        },
    )
