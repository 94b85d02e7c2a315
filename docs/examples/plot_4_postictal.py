"""
The end of postictal suppression
================================

A detector is trained on other patients, and shown on one recording.
"""

import numpy as np

from skeeg import PGESDetector, PostictalFeatures
from skeeg.datasets import make_postictal
from skeeg.plot import plot_suppression

eeg = make_postictal(24, length=90, random_state=0)
P = PostictalFeatures(eeg.sfreq).fit_transform(eeg.data)
shown = np.flatnonzero((eeg.target > 20) & (eeg.artifacts["grade"] == "moderate"))[:1]
others = eeg.groups != eeg.groups[shown]

detector = PGESDetector(random_state=0).fit(P[others], eeg.target[others])
plot_suppression(
    detector.suppression_probability(P[shown])[0],
    y_true=eeg.target[shown].item(),
    y_pred=detector.predict(P[shown]).item(),
)
