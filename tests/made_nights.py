"""Hypnograms and spike-wave analyses that are written down, and not detected."""

import re

import numpy as np

from skeeg.spikewave import WAVEFORM_TIMES
from skeeg.spikewave._analysis import DEFINITE, FOCUS, SpikeWaveAnalysis


def night(text):
    """Return epochs of 30 s from stages and their minutes, such as "W5 N2:20 R1"."""
    stages, minutes = zip(*re.findall(r"(N\d|[WR?]):?([\d.]+)", text), strict=True)
    return np.repeat(stages, [round(2 * float(m)) for m in minutes])


def analysis_of(counts):
    """Return a row with a complex of 0.5 s in ``counts`` seconds of each epoch."""
    has_spike = (np.arange(30) < np.asarray(counts)[:, np.newaxis]).ravel()
    complexes = np.zeros((has_spike.sum(), FOCUS + 1))
    complexes[:, :2] = np.flatnonzero(has_spike)[:, np.newaxis] + [0.25, 0.75]
    return SpikeWaveAnalysis(
        length=float(len(has_spike)),
        channels=["C3"],
        complexes=complexes,
        grades=DEFINITE * has_spike,
        rejected=np.empty((0, 2)),
        dead_fractions={},
        artifact_spans=np.empty((0, 2)),
        by_side={},
        foci=[],
    )


def focus_of(**changes):
    """Return a left temporal focus with runs, and no topography."""
    spike = np.exp(-((WAVEFORM_TIMES / 0.02) ** 2))
    wave = np.exp(-(((WAVEFORM_TIMES - 0.2) / 0.08) ** 2))
    return {
        "focus": "EEG T3",
        "polarity": "negative",
        "channels": ["EEG T3"],
        "n_complexes": 120,
        "amplitude": 200.0,
        "confidence": 0.97,
        "rejected": False,
        "side": "left",
        "region": "temporal",
        "electrode": "T7",
        "per_minute": 42.0,
        "run_frequency": 2.5,
        "run_duration": 12.0,
        "topography": None,
        "mean": -200 * spike - 120 * wave,
        "sd": np.full(len(spike), 20.0),
    } | changes
