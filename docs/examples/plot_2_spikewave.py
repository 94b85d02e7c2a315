"""
The spike-wave index
====================

A detector learns from a labelled tenth, and is shown on other rows.
"""

import matplotlib.pyplot as plt

from skeeg import MorphologySWIDetector
from skeeg.datasets import make_spike_waves
from skeeg.plot import plot_spike_wave_index, plot_traces

eeg = make_spike_waves(1, 60, n_channels=3, length=30, index=45, random_state=2)
X, y = eeg.data, eeg.target
detector = MorphologySWIDetector(eeg.sfreq).fit(X[:6], y[:6])
print(f"Event F1 on the other rows: {detector.score(X[6:], y[6:]):.2f}")

_, ax = plt.subplots(figsize=(9, 3.2), layout="constrained")
found = detector.predict(X[6:7])[0]
plot_traces(X[6], sfreq=eeg.sfreq, y_true=y[6], y_pred=found, duration=10, ax=ax)
plot_spike_wave_index(detector, X, hypnogram=["N1"] * 6 + ["N2"] * 34 + ["N3"] * 20)
