import numpy as np
import pytest
from timescoring.annotations import Annotation
from timescoring.scoring import EventScoring

from skeeg.io import read_events, write_events
from skeeg.metrics import szcore_scores

from helpers import szcore_evaluate


def counts(true, found, duration=3600):
    scores = szcore_scores([true], [found], duration)
    return scores["n_seizures"], scores["n_hits"], scores["n_false_alarms"]


@pytest.mark.parametrize(
    ("found", "hit"),
    [((960, 970), 0), ((960, 971), 1), ((1109, 1120), 1), ((1110, 1120), 0)],
)
def test_a_seizure_is_widened_by_30_s_before_and_60_s_after(found, hit):
    assert counts([(1000, 1050)], [found]) == (1, hit, 1 - hit)


def test_events_under_90_s_apart_merge_and_over_300_s_split():
    assert counts([(0, 10), (99, 110)], [(1000, 1010), (1100, 1110)]) == (1, 0, 2)
    assert counts([(100, 701)], [(2000, 2301)]) == (3, 0, 2)


def test_rounding_neither_splits_300_s_nor_merges_across_90_s():
    assert 512.2 - 212.2 > 300
    assert 128.2 - 38.2 < 90
    assert counts([(212.2, 512.2)], [(212.2, 512.2)]) == (1, 1, 0)
    assert counts([(30, 38.2), (128.2, 140)], []) == (2, 0, 0)


def test_unsorted_and_nested_events_score_as_sorted_and_merged():
    true = [(2000, 2050), (100, 390), (110, 120)]
    assert counts(true, [(3000, 3010), (380, 385)]) == (2, 1, 1)


def test_a_detection_shorter_than_the_grid_still_hits():
    assert counts([(100, 150)], [(120.01, 120.02)]) == (1, 1, 0)


def test_an_event_that_starts_before_a_crop_is_cut_with_a_warning():
    with pytest.warns(UserWarning, match=r"y_pred\[0\] reaches beyond"):
        assert counts([(5, 20)], [(-10, 8)]) == (1, 1, 0)


def test_without_seizures_false_alarms_are_still_given():
    scores = szcore_scores([[]], [[(5, 9)]], 43_200)
    assert np.isnan(scores["sensitivity"])
    assert (scores["precision"], scores["f1"]) == (0, 0)
    assert scores["false_alarms_per_day"] == 2
    assert np.isnan(szcore_scores([[]], [[]], 60)["f1"])


def test_counts_and_time_add_up_and_nothing_merges_across_recordings():
    true, found = [[(10, 20)], [(30, 40)], []], [[(10, 20)], [], [(10, 20)]]
    scores = szcore_scores(true, found, np.array([3600, 3600, 14_400]))
    assert list(scores.values()) == [0.5, 0.5, 0.5, 4, 2, 1, 1]


@pytest.mark.parametrize("seed", range(5))
def test_scores_equal_those_of_timescoring_on_masks(seed):
    masks = (np.random.default_rng(seed).random((2, 400)) < 0.1).repeat(20, axis=1)
    true, found = (Annotation(mask, 1) for mask in masks)
    peer = EventScoring(true, found)
    scores = list(szcore_scores([true.events], [found.events], 8000).values())
    expected = [peer.sensitivity, peer.precision, peer.f1, peer.fpRate]
    assert scores[:4] == pytest.approx(expected)


def test_a_summary_is_taken_as_it_is_read(data_folder):
    summary = data_folder / "chbmit_annotations" / "chb01" / "chb01-summary.txt"
    true = read_events(summary, recording="chb01_03")
    assert counts(true, [(3000, 3010)]) == (1, 1, 0)
    with pytest.raises(ValueError, match="7 recordings"):
        counts(read_events(summary), [])


@pytest.mark.parametrize(
    ("true", "found", "duration", "message"),
    [
        ([[(100, 150)]], [[]], 24, "outside the 24 s"),
        ([(100, 150)], [[]], 3600, r"\[events\]"),
        ([[], []], [[]], 3600, "2 row"),
        ([[]], [[]], [60, 60], "one entry for each"),
        ([[]], [[]], np.nan, "duration, in seconds"),
        ([[]], [[]], 1e12, "duration, in seconds"),
        ([], [], 60, "no recording"),
    ],
)
def test_bad_input_names_its_cause(true, found, duration, message):
    with pytest.raises(ValueError, match=message):
        szcore_scores(true, found, duration)


def test_each_subject_weighs_the_same_and_undefined_scores_are_left_out():
    three = [(100, 110), (500, 510), (900, 910)]
    true, found = [three, three, [(100, 110)], []], [three, three, [], [(5, 9)]]
    options = {"duration": 43_200, "groups": ["a", "a", "b", "c"]}
    assert szcore_scores(true, found, **options)["sensitivity"] == 6 / 7
    scores = szcore_scores(true, found, average="subjects", **options)
    assert (scores["sensitivity"], scores["sensitivity_std"]) == (0.5, 0.5)  # a and b
    assert scores["precision"] == 0.5  # a and c
    assert (scores["f1"], scores["false_alarms_per_day"]) == (1 / 3, 2 / 3)
    assert (scores["n_seizures"], scores["n_hits"]) == (7, 6)


def test_samples_are_whole_seconds_with_no_tolerance():
    found = [(90, 99), (130.9, 150.9), (500.1, 500.9)]
    scores = szcore_scores([[(100.9, 140.9)]], [found], 86_400.9, by="samples")
    assert list(scores.values()) == [10 / 40, 10 / 29, 20 / 69, 19, 40, 10, 19]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"average": "subjects"}, "groups must name"),
        ({"average": "subjects", "groups": "ab"}, "groups must name"),
        ({"average": "subjects", "groups": ["a", None]}, "groups must name"),
        ({"groups": ["a"]}, "each of the 2"),
        ({"average": "macro"}, "'pooled', 'subjects'"),
        ({"by": "windows"}, "'events', 'samples'"),
    ],
)
def test_a_bad_kind_of_score_names_its_cause(options, message):
    with pytest.raises(ValueError, match=message):
        szcore_scores([[], []], [[], []], 60, **options)


def random_events(rng, seconds):
    """Draw lengths and gaps that are often within a second of a rule's limit."""
    steps = rng.choice([0.5, 10, 30, 60, 90, 300, 700], 2 * rng.integers(5))
    edges = np.cumsum(steps + rng.uniform(-0.45, 0.45, len(steps))).reshape(-1, 2)
    return edges[edges[:, 0] < seconds].clip(0, seconds)


@pytest.mark.parametrize(
    "seeds", [range(4), pytest.param(range(4, 60), marks=pytest.mark.slow)], ids=str
)
def test_scores_equal_the_evaluators_on_random_cohorts(tmp_path, seeds):
    for seed in seeds:
        rng, root = np.random.default_rng(seed), tmp_path / str(seed)
        groups, durations = rng.integers(4, size=8), rng.uniform(200, 2000, 8)
        true, found = ([random_events(rng, d) for d in durations] for _ in range(2))
        for side, y in (("true", true), ("found", found)):
            for i, events in enumerate(y):
                path = root / side / f"sub-{groups[i]}" / f"{i}_events.tsv"
                path.parent.mkdir(parents=True, exist_ok=True)
                write_events(events, path, recording_duration=durations[i])
        subjects = szcore_evaluate(root / "true", root / "found")
        pooled = szcore_evaluate(root / "true", root / "found", "pooled")
        for expected, options in [
            (subjects["events"], {"groups": groups}),
            (subjects["samples"], {"groups": groups, "by": "samples"}),
            (pooled["events"], {"groups": [0] * 8}),
            (pooled["samples"], {"average": "pooled", "by": "samples"}),
        ]:
            options = {"average": "subjects", **options}
            scores = szcore_scores(true, found, durations, **options)
            ours = {name: scores[name] for name in expected}
            assert ours == pytest.approx(expected, rel=1e-12, nan_ok=True), seed
