"""
Seizures: entropy features
==========================

The sparrow search tunes the epochs of ``ODEoEFeatures``, with folds by patient. Its
scores are the best of many tries, so the last line tests on patients it never saw.
"""

from scipy.stats import randint, uniform
from sklearn.model_selection import GroupKFold
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

from skeeg import ODEoEFeatures, SparrowSearchCV
from skeeg.datasets import make_seizures
from skeeg.plot import plot_convergence

eeg = make_seizures(8, 30, random_state=0)
X, y, seen = eeg.data, eeg.target, eeg.groups < 6
search = SparrowSearchCV(
    make_pipeline(ODEoEFeatures(eeg.sfreq), StandardScaler(), SVC()),
    {
        "odeoefeatures__epoch_length": uniform(1, 3),
        "odeoefeatures__n_subepochs": randint(5, 16),
    },
    n_iter=20,
    cv=GroupKFold(3),
    random_state=0,
).fit(X[seen], y[seen], groups=eeg.groups[seen])
plot_convergence(search)
print(f"Accuracy on two new patients: {search.score(X[~seen], y[~seen]):.2f}")
