"""
Seizures: reservoir features
============================

An echo state network as it comes, and one that moth-flame optimisation has tuned inside
each training fold.
"""

from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

from skeeg import ESNFeatures, MFOESNTransformer
from skeeg.datasets import make_seizures
from skeeg.model_selection import compare
from skeeg.plot import plot_comparison

eeg = make_seizures(8, 30, n_channels=4, random_state=0)
features = {
    "ESN": ESNFeatures(random_state=0),
    "MFO-ESN": MFOESNTransformer(n_iter=10, random_state=0),
}
models = {
    name: make_pipeline(f, StandardScaler(), SVC()) for name, f in features.items()
}
results = compare(
    models, eeg.data, eeg.target, groups=eeg.groups, cv=4, scoring=["accuracy"]
)
plot_comparison(results)
