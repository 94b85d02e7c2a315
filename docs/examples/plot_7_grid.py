"""
Against baselines, with GridSearchCV
====================================

A Pipeline's steps are parameters, so one plain grid compares features and classifiers.
"""

import pandas as pd
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV, GroupKFold
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

from skeeg import BandPowerFeatures, ESNFeatures, ODEoEFeatures
from skeeg.datasets import make_seizures

eeg = make_seizures(8, 30, n_channels=4, random_state=0)
features = [ODEoEFeatures(256), ESNFeatures(random_state=0), BandPowerFeatures(256)]
steps = [("features", features[0]), ("scale", StandardScaler()), ("model", SVC())]
grid = {"features": features, "model": [SVC(), LogisticRegression(max_iter=1000)]}
search = GridSearchCV(Pipeline(steps), grid, cv=GroupKFold(4))
results = search.fit(eeg.data, eeg.target, groups=eeg.groups).cv_results_

table = pd.DataFrame(results["params"]).map(lambda step: type(step).__name__)
table = table.assign(accuracy=results["mean_test_score"]).set_index(list(grid))
ax = table["accuracy"].unstack().plot.barh(color=["#0072B2", "#E69F00"], xlim=(0, 1.2))
ax.set(xlabel="Accuracy, in 4 folds by patient", ylabel="", xticks=[0, 0.5, 1])
ax.figure.tight_layout()
