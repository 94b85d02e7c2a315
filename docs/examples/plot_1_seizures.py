"""
Seizures in a new patient
=========================

A detector is trained on three patients' recordings, and searches a fourth's.
"""

from skeeg import SeizureDetector
from skeeg.datasets import make_seizure_recordings
from skeeg.plot import plot_traces

eeg = make_seizure_recordings(4, random_state=0)
detector = SeizureDetector(false_alarms_per_day=96, random_state=0)
detector.fit(eeg.data[:3], eeg.target[:3])

marked, (found,) = eeg.target[3], detector.predict(eeg.data[3:])
print(f"Seizures, in seconds:\n{marked.round()}\nFound:\n{found}")
view = {"sfreq": eeg.sfreq, "start": marked[0, 0] - 30, "duration": 120}
plot_traces(eeg.data[3], y_true=marked, y_pred=found, **view)
