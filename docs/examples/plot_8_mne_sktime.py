"""
From MNE and sktime
===================

One fitted Pipeline takes ``mne.Epochs`` in volts, and an sktime panel in microvolts.
"""

import mne
from sklearn.pipeline import make_pipeline
from sklearn.svm import SVC
from sktime.datatypes import convert

from skeeg import BandPowerFeatures
from skeeg.datasets import make_seizures
from skeeg.plot import plot_traces

eeg = make_seizures(4, 30, n_channels=4, random_state=0)
names, seen = ["Fp1", "F7", "T7", "P7"], eeg.groups < 3
info = mne.create_info(names, eeg.sfreq, "eeg")
epochs = mne.EpochsArray(eeg.data * 1e-6, info, verbose="error")
panel = convert(eeg.data[~seen], "numpy3D", "pd-multiindex").set_axis(names, axis=1)

model = make_pipeline(BandPowerFeatures(eeg.sfreq), SVC())
model.fit(epochs[seen], eeg.target[seen])
print("From MNE:   ", model.predict(epochs[~seen]))
print("From sktime:", model.predict(panel))

seizure = epochs.get_data()[eeg.target.argmax()]
plot_traces(mne.io.RawArray(seizure, info, verbose="error"))
