"""Searches and comparisons."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.datasets import load_iris
from sklearn.dummy import DummyClassifier
from sklearn.model_selection import GridSearchCV
from sklearn.svm import SVC

from skeeg.model_selection import NoSplit, compare
from skeeg.plot import plot_comparison, plot_convergence, plot_false_alarm_curve

IRIS = load_iris(return_X_y=True)


@pytest.fixture(scope="module")
def results():
    estimators = {"svm": SVC(), "$chance$": DummyClassifier()}
    scoring = {"accuracy": "accuracy", "never": lambda *_: np.nan}
    with pytest.warns(UserWarning, match="NaN on 5 of 5"):
        return compare(estimators, *IRIS, scoring=scoring)


def test_the_best_so_far_passes_over_nan():
    search = GridSearchCV(SVC(), {"C": [1, 2, 3, 4]}, cv=2).fit(*IRIS)
    search.cv_results_["mean_test_score"] = np.array([np.nan, 0.5, np.nan, 0.4])
    first = plot_convergence(search)
    second = plot_convergence(search, name="again", ax=first.ax_)
    assert_allclose(first.line_.get_ydata(), [np.nan, 0.5, 0.5, 0.5])
    assert "2 of 4 scored NaN" in first.line_.get_label()
    assert first.line_.get_linestyle() != second.line_.get_linestyle()


def test_a_training_score_is_called_that_and_refit_names_the_metric():
    options = {"scoring": ["accuracy", "f1_macro"], "refit": "f1_macro"}
    search = GridSearchCV(SVC(), {"C": [1]}, cv=NoSplit(), **options)
    with pytest.raises(ValueError, match="fitted search"):
        plot_convergence(search)
    assert plot_convergence(search.fit(*IRIS)).ax_.get_ylabel() == "Training f1_macro"
    with pytest.raises(ValueError, match="accuracy"):
        plot_convergence(search, metric="recall")


def test_each_metric_has_a_panel_also_if_undefined(results):
    display = plot_comparison(results)
    display.figure_.canvas.draw()
    notes = [[text.get_text() for text in panel.texts] for panel in display.axes_]
    assert notes == [["best", "p < 0.001"], ["undefined", "undefined"]]


def test_reordered_rows_keep_their_own_folds(results):
    display = plot_comparison(results.iloc[::-1], metric="accuracy")
    scores, rows = display.points_["accuracy"].get_offsets().T
    assert_allclose(scores[rows < 0.5], [1 / 3] * 5)
    means = display.errorbars_["accuracy"].lines[0].get_xdata()
    assert_allclose(means.astype(float), results["mean_accuracy"][::-1])


def test_a_table_from_a_file_has_no_folds(results):
    table = results.copy()
    table.attrs.clear()
    assert len(plot_comparison(table).points_["accuracy"].get_offsets()) == 0
    with pytest.raises(ValueError, match="that compare gives"):
        plot_comparison(table[["fit_time"]])


def test_the_false_alarm_curve_runs_from_the_highest_threshold_down():
    columns = {
        "threshold": [1, 3],
        "false_alarms_per_day": [20, 2],
        "sensitivity": [0.9, 0.5],
    }
    (line,) = plot_false_alarm_curve({"ours": pd.DataFrame(columns)}).lines_
    assert line.get_xydata().tolist() == [[2, 50], [20, 90]]
    assert line.get_label() == "ours"
    with pytest.raises(ValueError, match="false_alarm_curve gives"):
        plot_false_alarm_curve(columns)
