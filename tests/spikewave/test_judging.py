"""Judging foci against the background, and what a reader can do with the result."""

import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.frozen import FrozenEstimator
from sklearn.model_selection import GridSearchCV, LeaveOneGroupOut, cross_val_score
from sklearn.pipeline import make_pipeline

from skeeg import (
    BandPassFilter,
    BiogeographySearchCV,
    MorphologySWIDetector,
    NotchFilter,
    TemplateSWIDetector,
)
from skeeg.datasets import make_spike_waves
from skeeg.metrics import event_f1_score, event_sensitivity_score, spike_wave_scorer
from skeeg.model_selection import NoSplit
from skeeg.spikewave import spike_wave_index, spike_wave_summary

from helpers import read_npz

BOTH = pytest.mark.parametrize("kind", [MorphologySWIDetector, TemplateSWIDetector])


def index(x, sfreq, **parameters):
    with warnings.catch_warnings(action="ignore"):  # of artifacts, and of doubt
        detector = MorphologySWIDetector(sfreq, **parameters).fit([x])
        return detector.spike_wave_index([x], "seconds")


@pytest.fixture(scope="module")
def children(data_folder):
    found = []
    for file in sorted(data_folder.glob("children/*.npz")):
        eeg = np.asarray(
            BandPassFilter(128, h_freq=40).transform(read_npz(file)["signals"])
        )
        found.append(eeg / (1.4826 * np.median(np.abs(eeg))))
    assert len(found) == 40
    return found


@pytest.mark.slow
class TestRealEEG:
    def test_healthy_children_have_no_index(self, children):
        median, high = np.percentile([index(45 * x, 128) for x in children], [50, 90])
        assert median <= 2
        assert high <= 10
        assert index(45 * children[0], 128, upper_threshold=71) > 85

    def test_a_heartbeat_in_deep_sleep_is_seldom_a_focus(self, data_folder):
        found = []
        for file in sorted(data_folder.glob("sleep/ucddb_wake_n3/*.npz")):
            stored = read_npz(file)
            n3 = stored["eeg"][stored["stages"] == "N3"][:40].reshape(1, -1)
            found.append(index(300.0 * n3, 128))
        # One adult of the twelve is a known miss; see docs/benchmarks.md.
        assert sum(value <= 2 for value in found) >= 11

    def test_chewing_is_no_focus(self, data_folder):
        eeg = read_npz(data_folder / "chbmit_onsets/chb02_19.npz")["signals"]
        assert index(eeg[:, : 30 * 250], 250) <= 5

    def test_a_run_of_spike_wave_is_found_alone_and_after_a_quiet_minute(
        self, data_folder
    ):
        for name in ("01", "06", "09", "13", "14"):
            eeg = read_npz(data_folder / f"chbmit_onsets/chb24_{name}.npz")["signals"]
            assert index(eeg[:, 75 * 250 :], 250) >= 80
            onsets = MorphologySWIDetector(250).fit([eeg]).predict([eeg])[0][:, 0]
            assert len(onsets) >= 10
            assert onsets.min() > 68

    def test_three_clear_spikes_in_15_s_are_found(self, children):
        t = np.arange(15 * 128) / 128
        events = np.add.outer([2.0, 7.3, 11.9], [-0.03, 0.35])

        def bell(at, width):
            return np.exp(-0.5 * ((t - at) / width) ** 2)

        spikes = sum(
            bell(at, 0.014) - 0.4 * bell(at + 0.045, 0.02) + 0.5 * bell(at + 0.2, 0.07)
            for at in events[:, 0] + 0.03
        )
        X = np.array(
            [20 * x[[4], 1280 : 1280 + len(t)] - 220 * spikes for x in children]
        )
        found = MorphologySWIDetector(128).fit(X).predict(X)
        assert event_f1_score([events] * len(X), found) > 0.85

    def test_complexes_on_a_childs_eeg_are_found_in_19_channels(self, children):
        scores = []
        for i, x in enumerate(children[:8]):
            eeg = make_spike_waves(
                1,
                1,
                n_channels=19,
                length=60,
                sfreq=128,
                index=15 + 10 * i,
                background=20 * x,
                random_state=i,
            )
            detector = MorphologySWIDetector(128).fit(eeg.data)
            scores.append(detector.score(eeg.data, eeg.target))
        assert np.mean(scores) > 0.85

    @BOTH
    def test_a_file_that_is_half_flat_is_judged_on_its_other_half(
        self, kind, data_folder
    ):
        path = data_folder / "formats/cases/half_flat.edf"
        for steps in ([], [BandPassFilter(h_freq=40)]):
            pipe = make_pipeline(*steps, kind()).fit([path])
            with pytest.warns(UserWarning, match="flat or clipped for up to 50%"):
                table = spike_wave_summary(pipe, [path])
            assert_allclose(table[["analysed", "rejected"]], [[120, 120]], atol=0.05)


def test_a_change_of_gain_changes_nothing():
    eeg = make_spike_waves(
        3, 1, n_channels=3, length=60, background="child", n_healthy=1, random_state=0
    )
    detector = MorphologySWIDetector(eeg.sfreq, artifact_limit=None).fit(eeg.data)
    expected = detector.predict(eeg.data)
    assert [len(events) > 0 for events in expected] == [True, True, False]
    for gain in (0.1, 0.7, 5):
        assert (
            event_f1_score(expected, detector.predict(gain * eeg.data), iou=0.9) > 0.99
        )


@pytest.mark.parametrize("n_channels", [1, 4])
def test_a_fit_on_several_patients_serves_another(n_channels):
    eeg = make_spike_waves(8, 4, n_channels=n_channels, index=40, random_state=1)
    assert eeg.patients["polarity"].nunique() == 2
    detector, options = (
        MorphologySWIDetector(eeg.sfreq),
        {"groups": eeg.groups, "cv": LeaveOneGroupOut()},
    )
    assert cross_val_score(detector, eeg.data, eeg.target, **options).min() > 0.85
    detector.set_params(lower_threshold=-25)
    assert cross_val_score(detector, eeg.data, eeg.target, **options).min() > 0.6


def test_a_row_that_is_unlike_the_marks_is_judged_afresh():
    eeg = make_spike_waves(1, 6, index=40, random_state=3)
    detector = MorphologySWIDetector(eeg.sfreq).fit(eeg.data[:3], eeg.target[:3])
    for sign in (1, -1):
        assert detector.score(sign * eeg.data[3:], eeg.target[3:]) > 0.9


def test_marks_find_a_focus_too_faint_to_be_believed_without_them():
    quiet, loud = (
        make_spike_waves(1, 30, index=i, background="child", random_state=3)
        for i in (0, 30)
    )
    X, y = quiet.data + 0.4 * (loud.data - quiet.data), loud.target
    blind, taught = (
        MorphologySWIDetector(256).fit(X[:10], own) for own in (None, y[:10])
    )
    assert taught.score(X[10:], y[10:]) > blind.score(X[10:], y[10:]) + 0.15


@pytest.fixture(scope="module")
def two_foci():
    """A focus in channels 0 and 1, another in channel 2, and none in 3."""
    a, b, calm = (
        make_spike_waves(1, 1, n_channels=n, length=120, index=i, random_state=seed)
        for n, i, seed in ((2, 30, 3), (1, 10, 5), (1, 0, 6))
    )
    return np.hstack([a.data, b.data, calm.data]), a.target, b.target


class TestFoci:
    def test_channels_that_fire_together_are_one(self, two_foci):
        X = two_foci[0]
        detector = MorphologySWIDetector(256).fit(X)
        foci = detector.foci(X)
        assert [sorted(channels) for channels in foci["channels"]] == [[0, 1], [2]]
        assert set(detector.event_table(X)["focus"]) == set(foci["focus"])

    def test_rejecting_one_leaves_the_other_and_the_index_follows(self, two_foci):
        X, _, second = two_foci
        detector = MorphologySWIDetector(256).fit(X)
        detector.set_params(reject=detector.foci(X)["focus"][0])
        assert detector.score(X, second) > 0.9
        assert detector.spike_wave_index(X) == pytest.approx(
            np.diff(second[0]).sum() / 1.2, abs=0.3
        )
        assert detector.foci(X)["rejected"].tolist() == [True, False]

    def test_rejecting_what_is_no_focus_is_not_silent(self, two_foci):
        X = two_foci[0]
        with pytest.warns(UserWarning, match=r"No focus is named after \[3\]"):
            MorphologySWIDetector(256, reject=3).fit(X).predict(X)
        with pytest.raises(ValueError, match="`reject` must name foci"):
            MorphologySWIDetector(256, reject=9).fit(X).predict(X)

    def test_marks_of_one_focus_do_not_hide_a_second(self, two_foci):
        X, first, second = two_foci
        detector = MorphologySWIDetector(256).fit(X, [np.r_[first[0], second[0]]])
        assert event_sensitivity_score(second, detector.predict(X)) > 0.6

    def test_the_summary_goes_by_channel_and_recording(self, two_foci):
        X = two_foci[0]
        rows = [X[0], X[0, ::-1, 60 * 256 :]]
        detector = MorphologySWIDetector(256).fit(rows)
        table = detector.summary(rows, by=["recording", "channel"])
        assert table["analysed"].tolist() == [120] * 4 + [60] * 4
        assert (table["n_complexes"] > 0).tolist() == [1, 1, 1, 0, 0, 1, 1, 1]
        alone = [detector.summary([row]).iloc[0] for row in rows]
        assert_allclose(detector.summary(rows, by="recording"), alone)

    @BOTH
    def test_time_counts_only_where_the_main_focus_can_be_seen(self, kind, two_foci):
        X = two_foci[0][:, [0, 3]]
        detector = kind(256).fit(X)
        expected = detector.spike_wave_index(X[..., : 60 * 256])
        for channel, analysed in ((0, 60), (1, 120)):
            dead = X.copy()
            dead[0, channel, 60 * 256 :] = 0
            with pytest.warns(UserWarning, match=rf"Channels \[{channel}\] are flat"):
                table = detector.summary(dead).iloc[0]
            assert table["analysed"] == analysed
            assert table["index_duration"] == pytest.approx(expected, abs=5)


class TestConfidence:
    def test_sure_complexes_are_more_often_true(self):
        eeg = make_spike_waves(
            12, 1, length=120, background="child", index=30, random_state=0
        )
        table = MorphologySWIDetector(256).fit(eeg.data).event_table(eeg.data)
        is_true = np.array(
            [
                np.abs(eeg.target[row][:, 0] - at).min() < 0.06
                for row, at in zip(table["row"], table["onset"], strict=True)
            ]
        )
        is_sure = table["confidence"] >= 0.8
        assert table["confidence"].between(0.5, 1).all()
        assert is_true[is_sure].mean() > 0.9 > 0.8 > is_true[~is_sure].mean()

    def test_a_focus_on_the_edge_of_belief_gives_a_warning(self):
        quiet, loud = (
            make_spike_waves(
                1, 1, length=120, index=i, background="child", random_state=3
            ).data
            for i in (0, 30)
        )
        detector, n_doubts = MorphologySWIDetector(256).fit(loud), []
        for size in np.linspace(0, 1, 21):
            with warnings.catch_warnings(record=True, action="always") as caught:
                line = detector.summary(quiet + size * (loud - quiet)).iloc[0]
            assert line["seconds_low"] <= line["index_seconds"] <= line["seconds_high"]
            n_doubts.append(sum("doubtful" in str(w.message) for w in caught))
        assert n_doubts[0] == n_doubts[-1] == 0 < sum(n_doubts)


def test_the_index_comes_through_a_search_of_a_pipeline():
    eeg = make_spike_waves(1, 6, index=40, random_state=3)
    X, y = eeg.data, eeg.target
    pipe = make_pipeline(NotchFilter(256), MorphologySWIDetector())
    space = pipe[-1].search_space("morphologyswidetector")
    assert space.keys() == pipe[-1].search_space("morphologyswidetector__").keys()
    search = BiogeographySearchCV(
        pipe, space, n_iter=5, cv=NoSplit(), scoring=spike_wave_scorer, random_state=0
    )
    best = search.fit(X, y).best_estimator_
    expected = best[-1].summary(best[0].transform(X))
    for model in (search, FrozenEstimator(best)):
        assert spike_wave_summary(model, X).equals(expected)
        assert spike_wave_index(model, X, "seconds") == expected["index_seconds"].item()
    with pytest.raises(ValueError, match="fitted Pipeline or search"):
        spike_wave_index(GridSearchCV(pipe, {}), X)


def test_pits_can_be_sought_in_the_signal_itself(draw):
    x = [draw([2, 6])]
    found = [
        MorphologySWIDetector(250, upper_threshold=71, pit_input=source)
        .fit(x)
        .predict(x)[0]
        for source in ("baseline", "signal")
    ]
    assert_allclose(*found, atol=0.05)
    eeg = make_spike_waves(1, 5, index=60, random_state=0).data
    indices = {
        MorphologySWIDetector(256, pit_input=source).fit(eeg).spike_wave_index(eeg)
        for source in ("baseline", "signal")
    }
    assert len(indices) == 2
