import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from sklearn.base import BaseEstimator

from skeeg import metrics
from skeeg.metrics import alarms_at, false_alarm_curve, seizure_latencies


def table(scores, step=10):
    onsets = step * np.arange(len(scores))
    return pd.DataFrame({"onset": onsets, "offset": onsets + step, "score": scores})


@pytest.mark.parametrize(
    ("alarms", "expected"),
    [
        ([(530, 540), (512, 515)], 12),
        ([(490, 520)], -10),
        ([(100, 520)], -30),
        ([(440, 470)], np.nan),
        ([(619, 630)], 119),
        ([(620, 630)], np.nan),
        ([], np.nan),
    ],
)
def test_latency_is_to_the_first_alarm_that_szcore_counts(alarms, expected):
    assert_array_equal(seizure_latencies([[(500, 560)]], [alarms]), [expected])
    hits = metrics.szcore_scores([[(500, 560)]], [alarms], 1000)["n_hits"]
    assert hits == np.isfinite(expected)


def test_seizures_under_90_s_apart_have_one_latency():
    seizures = [(300, 310), (100, 120), (209, 210)]
    assert_array_equal(seizure_latencies([seizures], [[(205, 206)]]), [105, np.nan])


def test_short_gaps_are_bridged_unless_they_have_no_score():
    scores = table([1, 0, 1, np.nan, 1, 0, 0, 1])
    assert_array_equal(alarms_at(scores, 1, 10), [(0, 30), (40, 50), (70, 80)])


def test_the_curve_counts_hits_and_false_alarms_at_each_threshold():
    scores = np.zeros(8640)
    scores[[100, 1000, 2000, 3000]] = 4, 3, 2, 1
    curve = false_alarm_curve(
        [[(990, 1020), (19995, 20030)]], [table(scores)], [1, 2, 3, 4]
    )
    assert curve["threshold"].tolist() == [4, 3, 2, 1]
    assert curve["sensitivity"].tolist() == [0.5, 0.5, 1, 1]
    assert curve["false_alarms_per_day"].tolist() == [0, 1, 1, 2]
    assert curve["latency"].tolist() == [10, 10, 7.5, 7.5]


def test_the_curve_ends_before_merging_alarms_seem_fewer():
    scores = table(np.random.default_rng(0).normal(size=2000))
    curve = false_alarm_curve([[(500, 560)]], [scores])
    assert curve["n_false_alarms"].iloc[-1] == curve["n_false_alarms"].max() > 50
    assert curve["threshold"].iloc[0] == scores["score"].max()


def test_events_in_place_of_scores_are_refused():
    with pytest.raises(ValueError, match="score_samples"):
        false_alarm_curve([[(1, 2)]], [np.array([[1, 2]])])


class Fixed(BaseEstimator):
    sfreq = 2

    def predict(self, X):
        return [[(110, 120), (1000, 1010), (2000, 2010)], []][: len(X)]


def test_scorers_take_the_durations_from_the_recordings():
    X, y = [np.zeros((1, 7200)), np.zeros((2, 14400))], [[(100, 160)], [(50, 90)]]
    expected = {
        "f1": (metrics.szcore_f1_scorer, 0.4),
        "sensitivity": (metrics.szcore_sensitivity_scorer, 0.5),
        "precision": (metrics.szcore_precision_scorer, 1 / 3),
        "neg_false_alarms_per_day": (metrics.false_alarms_scorer, -16),
        "neg_latency": (metrics.latency_scorer, -10),
    }
    together = metrics.szcore_scorer(Fixed(), X, y)
    assert together.keys() == expected.keys()
    for name, (scorer, value) in expected.items():
        assert scorer(Fixed(), X, y) == together[name] == pytest.approx(value)


def test_an_early_alarm_earns_no_more_than_a_prompt_one():
    assert metrics.latency_scorer(Fixed(), [np.zeros((1, 7200))], [[(125, 160)]]) == 0
