"""The summary by state, cycle and side, on nights whose answers are worked by hand."""

import numpy as np
import pandas as pd
import pytest
from made_nights import analysis_of, night
from numpy.testing import assert_allclose
from sklearn.pipeline import make_pipeline

from skeeg import MorphologySWIDetector, NotchFilter
from skeeg.datasets import make_spike_waves
from skeeg.spikewave import PooledAnalysis, spike_wave_summary, summarise

from helpers import to_mne


def nrem_by_cycle(text):
    """Return the minutes of NREM in each cycle, having checked their numbers."""
    stages = night(text)
    table = summarise(
        PooledAnalysis([analysis_of(0 * (stages == ""))]), stages, 30, "cycle"
    )
    assert table.index.tolist() == list(range(1, len(table) + 1))
    return (table["analysed"] / 60).tolist()


@pytest.mark.parametrize(
    ("text", "minutes"),
    [
        # R ends a cycle, and wake does not.
        ("W9 N1:2 N2:30 W20 N3:28 R10 N2:50 R20 W5", [60, 50]),
        # The first R may be brief, but a later one needs 5 minutes.
        ("N2:60 R0.5 N2:40 R4.5 N2:30 R5 N2:20", [60, 70, 20]),
        # Episodes of R add up if less than 15 minutes of NREM part them.
        ("N2:60 R5 N2:40 R3 N2:14.5 R2 N2:15", [60, 54.5, 15]),
        ("N2:60 R5 N2:40 R3 N2:15 R2 N2:15", [60, 70]),
        # R at the onset of sleep, and a little NREM at its end, make no cycle.
        ("R5 N2:14 R5 N2:50 R1 N2:14", [78]),
        # The first R is skipped, and sleep lightens for over 12 minutes in its place.
        ("N2:10 N3:50 N2:12.5 N3:50 R10 N2:30", [72.5, 50, 30]),
        ("N2:10 N3:50 N2:12 N3:50 R10 N2:30", [122, 30]),
        ("N2:10 N3:50 N2:20 N3:40 R10 N2:30", [120, 30]),
        ("N3:20 N2:13 N3:30 N2:10 W10 N3:50", [73, 50]),
        # A night and a nap may have no R.
        ("N3:60 N2:20 N3:60 N2:30 N3:50 N2:25 N3:20", [80, 90, 95]),
        ("W5 N1:1 N2:4 ?2 N2:3 W5", [8]),
    ],
)
def test_cycles_follow_feinberg_and_floyd(text, minutes):
    assert nrem_by_cycle(text) == minutes


def test_a_recording_without_nrem_has_no_cycle():
    with pytest.warns(UserWarning, match="undefined"):
        assert nrem_by_cycle("W10 R1") == []


@pytest.fixture
def two_cycles():
    stages = night("W10 N2:20 R10 N3:30 ?5 R5 W10")
    counts = np.repeat([3, 24, 6, 15, 30, 0, 0], [20, 40, 20, 60, 10, 10, 20])
    sides = {"right": analysis_of(counts // 3), "left": analysis_of(counts)}
    return analysis_of(counts)._replace(by_side=sides), stages


def test_states_are_wake_nrem_and_rem_without_unscored_time(two_cycles):
    row, stages = two_cycles
    table = summarise(PooledAnalysis([row]), stages, 30, "state")
    assert table.index.tolist() == ["W", "NREM", "R"]
    assert table["analysed"].tolist() == [1200, 3000, 900]
    assert table["n_complexes"].tolist() == [60, 1860, 120]
    assert_allclose(table["index_seconds"], [5, 62, 40 / 3])
    assert_allclose(table["index_duration"], [2.5, 31, 20 / 3])


@pytest.mark.parametrize(
    ("by", "expected"),
    [
        ("cycle", {1: 80, 2: 50}),
        ("side", {"left": 62, "right": 62 / 3}),
        (["cycle", "stage"], {(1, "N2"): 80, (2, "N3"): 50}),
        (["cycle", "hour"], {(1, 0): 80, (2, 0): 50, (2, 1): 50}),
        (
            ["cycle", "state"],
            {(1, "NREM"): 80, (1, "R"): 20, (2, "NREM"): 50, (2, "R"): 0},
        ),
        (
            ["side", "cycle"],
            {
                ("left", 1): 80,
                ("left", 2): 50,
                ("right", 1): 80 / 3,
                ("right", 2): 50 / 3,
            },
        ),
        (
            ["hour", "state"],
            {(0, "W"): 10, (0, "NREM"): 65, (0, "R"): 20}
            | {(1, "W"): 0, (1, "NREM"): 50, (1, "R"): 0},
        ),
    ],
)
def test_keys_combine(two_cycles, by, expected):
    row, stages = two_cycles
    index = summarise(PooledAnalysis([row]), stages, 30, by)["index_seconds"]
    assert index.index.tolist() == list(expected)
    assert_allclose(index, list(expected.values()))


def test_cycles_count_from_one_in_each_hypnogram(two_cycles):
    row, stages = two_cycles
    analysis, by = PooledAnalysis([row, row]), ["recording", "cycle"]
    apart = summarise(analysis, [stages, stages], 30, by)
    joined = summarise(analysis, np.r_[stages, stages], 30, by)
    assert apart.index.tolist() == [(0, 1), (0, 2), (1, 1), (1, 2)]
    assert joined.index.tolist() == [(0, 1), (0, 2), (1, 3), (1, 4)]
    assert_allclose(apart["index_seconds"], [80, 50, 80, 50])


def test_cycles_go_by_time_and_not_by_the_number_of_epochs(two_cycles):
    row, stages = two_cycles
    timed = pd.Series(stages.repeat(6), pd.Index(5 * np.arange(1080), name="onset"))
    tables = (summarise(PooledAnalysis([row]), h, 30, "cycle") for h in (timed, stages))
    pd.testing.assert_frame_equal(*tables)


def test_a_row_without_a_side_does_not_dilute_it(two_cycles):
    row, _ = two_cycles
    other = row._replace(by_side={"left": row.by_side["left"]})
    table = summarise(PooledAnalysis([row, other]), None, 30, "side")
    assert table[["analysed", "rejected"]].to_numpy().tolist() == [
        [10800, 0],
        [5400] * 2,
    ]
    assert_allclose(table["index_seconds"], [2340 / 54, 780 / 54])


@pytest.fixture(scope="module")
def left_focus():
    eeg = make_spike_waves(2, 1, length=120, index=50, n_healthy=1, random_state=0)
    return eeg.data[:, 0], eeg.sfreq


def test_a_pipeline_finds_a_left_focus_on_the_left(left_focus):
    X = [to_mne(*left_focus, ["C3", "C4"])]
    pipe = make_pipeline(NotchFilter(), MorphologySWIDetector()).fit(X)
    stages, by = ["W", "N2", "N2", "R"], ["side", "state"]
    table = spike_wave_summary(pipe, X, hypnogram=stages, by=by)
    assert table["analysed"].add(table["rejected"]).tolist() == [30, 60, 30] * 2
    assert table["index_seconds"]["left"].min() > 30
    assert table["index_seconds"]["right"].max() == 0


@pytest.mark.parametrize(
    ("by", "message"),
    [
        ("state", "by='state' needs a hypnogram"),
        (["hour", "cycle"], "by='cycle' needs a hypnogram"),
        ("side", "names give a hemisphere.* or use by='channel'"),
        (["side", "channel"], "'channel' or 'side'"),
    ],
)
def test_a_key_that_cannot_be_given_is_refused(left_focus, by, message):
    X, sfreq = left_focus[0][np.newaxis], left_focus[1]
    with pytest.raises(ValueError, match=message):
        MorphologySWIDetector(sfreq).fit(X).summary(X, by=by)
