"""
Sleep staging from 5% of a night
================================

The thresholds of readable rules are fitted to 45 scored epochs.
"""

import numpy as np

from skeeg import NightStager, SleepParameters
from skeeg.datasets import make_polysomnography
from skeeg.plot import plot_hypnograms
from skeeg.sleep import suggest_epochs

night = make_polysomnography(sfreq=100, random_state=105)
F = SleepParameters(eeg=0, eog=(1, 2), emg=3).fit_transform(night.data)
chosen = suggest_epochs(F, run_length=1, random_state=0)
given = np.where(np.isin(np.arange(len(F)), chosen), night.target, "?")

stager = NightStager(prior=None, random_state=0).fit([night.data])
(stages,) = stager.predict([night.data], [given])
(rules,) = stager.fit_rules([night.data], [given])
print(f"Accuracy on the others: {np.mean((stages == night.target)[given == '?']):.2f}")
print(rules.export_rules())
plot_hypnograms(night.target, stages)
