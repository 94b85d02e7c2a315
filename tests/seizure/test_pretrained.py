"""The detector that ships: its events, their places, and adapting it to a patient."""

import pickle
from importlib.resources import files

import mne
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import lfilter
from sklearn.frozen import FrozenEstimator
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline

from skeeg import NotchFilter, SeizureDetector
from skeeg._core import place_channels
from skeeg._signals import analyse
from skeeg.io import read_recording
from skeeg.seizure._alarm import Layout, weigh_context

from helpers import read_npz, to_mne

RATE = 128
NAMES = "Fp1 Fp2 F7 F3 Fz F4 F8 T7 C3 Cz C4 T8 P7 P3 Pz P4 P8 O1 O2".split()
POSITIONS = np.array([place.electrode.position for place in place_channels((*NAMES,))])


def background(seed=0, seconds=240):
    noise = np.random.default_rng(seed).normal(size=(len(NAMES), seconds * RATE))
    return lfilter([4], [1, -0.9], noise)


def field(name, width=0.5):
    return np.exp(-np.sum((POSITIONS - POSITIONS[NAMES.index(name)]) ** 2, 1) / width)


def lay(x, onset, waveform, weights):
    x[:, round(onset * RATE) :][:, : len(waveform)] += np.outer(weights, waveform)
    return x


def rhythm(seconds, first=7.0, last=4.0):
    phase = 2 * np.pi * np.cumsum(np.linspace(first, last, seconds * RATE)) / RATE
    return 120 * (np.sin(phase) + 0.4 * np.sin(2 * phase))


def spike_and_wave(seconds, spike=1.2):
    phase = np.arange(round(seconds * RATE)) * 3 / RATE % 1
    bumps = (np.exp(-(((phase - at) / w) ** 2)) for at, w in ((0.1, 0.05), (0.55, 0.2)))
    x = spike * next(bumps) + next(bumps)
    return 500 * (x - x.mean())


def named(x):
    return to_mne(x, RATE, NAMES)


GENERALISED = field("Fz", 2)


@pytest.fixture(scope="module")
def detector():
    return SeizureDetector.pretrained()


class TestTheFile:
    def test_it_is_small_and_has_a_card(self, detector):
        assert (
            len(files("skeeg.seizure").joinpath("pretrained.json").read_bytes()) < 1e6
        )
        sources = pd.DataFrame(detector.card_["sources"])
        assert sources["seizures"].sum() == 71
        assert sources[["credit", "licence"]].notna().all(axis=None)

    def test_more_false_alarms_mean_a_lower_threshold(self):
        levels = [SeizureDetector.pretrained(r).threshold_ for r in (1, 5, 12, 48)]
        assert (np.diff(levels) < -0.5).all()

    @pytest.mark.parametrize("rate", [0.5, 49, "12", None, np.nan])
    def test_another_rate_is_refused(self, rate):
        with pytest.raises(ValueError, match="false_alarms_per_day"):
            SeizureDetector.pretrained(rate)

    def test_it_works_behind_a_filter_and_frozen_in_cross_validation(self):
        rows = [lay(background(i), 120, rhythm(30), field("C3"))[:9] for i in range(2)]
        frozen = FrozenEstimator(SeizureDetector.pretrained(sfreq=RATE))
        pipe = make_pipeline(NotchFilter(RATE), frozen)
        assert cross_val_score(pipe, rows, [[(120, 150)]] * 2, cv=2).tolist() == [1, 1]


class TestEvents:
    def test_the_table_has_the_edges_the_side_and_the_leading_channels(self, detector):
        left = lay(background(1), 121, rhythm(30), field("T7"))
        right = lay(background(2), 143, rhythm(41), field("C4"))
        table = detector.event_table([named(x) for x in (left, background(), right)])
        assert [*table] == "row onset duration confidence channels side".split()
        assert table[["row", "side"]].to_numpy().tolist() == [[0, "left"], [2, "right"]]
        assert_allclose(table[["onset", "duration"]], [[121, 30], [143, 41]], atol=1)
        assert table["confidence"].between(0.9, 1).all()
        for channels, focus in zip(table["channels"], ("T7", "C4"), strict=True):
            assert sum(focus in name for name in channels.split(",")) == 2

    def test_no_event_gives_an_empty_table_and_no_names_no_side(self, detector):
        assert detector.event_table(named(background())).shape == (0, 6)
        x = np.r_[background()[:1], lay(background(1)[:1], 120, rhythm(30), [1])]
        table = SeizureDetector.pretrained(sfreq=RATE).event_table([x])
        assert table[["channels", "side"]].to_numpy().tolist() == [["ch1", "unclear"]]

    @pytest.mark.parametrize("shift", [0, 1.5, 2.5])
    def test_absences_are_events_of_their_own(self, detector, shift):
        x, absences = (
            background(3),
            np.array([[100, 103], [115, 125], [140, 145]]) + shift,
        )
        for onset, offset in absences:
            lay(x, onset, spike_and_wave(offset - onset), GENERALISED)
        table = detector.event_table(named(x))
        assert_allclose(table["onset"], absences[:, 0], atol=1)
        assert_allclose(table["onset"] + table["duration"], absences[:, 1], atol=1)
        assert set(table["side"]) == {"generalised"}
        (scores,) = detector.score_samples(named(x))
        assert (
            scores["score"][scores["onset"].between(100, 104)].max()
            > detector.threshold_
        )

    def test_a_seizure_that_starts_like_an_absence_is_one_event(self, detector):
        x = lay(background(3), 100, spike_and_wave(5), GENERALISED)
        x = lay(x, 106, rhythm(30), field("C3"))
        assert_allclose(detector.predict(named(x))[0], [[100, 136]], atol=1)

    def test_single_discharges_in_a_row_are_no_seizure(self, detector):
        x = background(4)
        for onset in (101, 109, 117, 125):
            lay(x, onset, spike_and_wave(1.7), GENERALISED)
        assert not len(detector.predict(named(x))[0])

    def test_a_brief_rhythm_without_spikes_is_no_absence(self, detector):
        wave = 300 * np.sin(2 * np.pi * 3 * np.arange(3 * RATE) / RATE)
        x = lay(background(4), 100.5, wave, GENERALISED)
        assert not len(detector.predict(named(x))[0])

    def test_one_electrode_raises_no_alarm_and_two_neighbours_do(self, detector):
        def found(*electrodes):
            weights = np.isin(NAMES, electrodes) * 1.0
            x = lay(background(5), 120, rhythm(30), weights)
            return len(detector.predict(named(x))[0])

        assert (found("C3"), found("C3", "T7"), found("C3", "T8")) == (0, 1, 0)

    @pytest.mark.parametrize("gain", [0.15, 4])
    def test_after_a_change_of_gain_it_works_as_before(self, detector, gain):
        x = lay(background(6, 600), 500, rhythm(30), field("C3"))
        (expected,) = detector.score_samples(named(x))
        x[:, 330 * RATE :] *= gain
        (scores,) = detector.score_samples(named(x))
        assert_allclose(scores["score"][115:], expected["score"][115:], atol=1)
        *others, seizure = detector.predict(named(x))[0]
        assert_allclose(seizure, [500, 530], atol=1)
        assert np.diff(np.reshape(others, (-1, 2))).sum() < 90

    def test_edges_stay_out_of_lost_time_and_within_the_recording(self, detector):
        raw = named(lay(background(7), 120, rhythm(120), field("C3")))
        raw.set_annotations(mne.Annotations(161, 10, "BAD_test"))
        assert_allclose(detector.predict(raw)[0], [[120, 160], [172, 240]], atol=2)

    def test_an_absence_just_after_lost_time_keeps_its_score(self, detector):
        raw = named(lay(background(3), 105, spike_and_wave(5), GENERALISED))
        raw.set_annotations(mne.Annotations(101, 0.2, "BAD_test"))
        (confidence,) = detector.event_table(raw)["confidence"]
        assert confidence > 0.99
        assert detector.score_samples(raw)[0]["score"].max() > detector.threshold_

    def test_an_end_in_lost_time_is_not_taken_for_seen(self, detector):
        raw = named(lay(background(7), 120, rhythm(60), field("C3")))
        raw.set_annotations(mne.Annotations(141, 1, "BAD_test"))
        (analysis,) = analyse(detector, raw)
        assert analysis.has_seen_end.tolist() == [False, True]
        assert analysis.events[0, 1] <= 141 < 142 <= analysis.events[1, 0]


class TestContext:
    """The usual score is -8 here, so a score counts as raised from -4."""

    layout = Layout(place_channels(tuple(NAMES)))

    def peak(self, course, weights=1):
        scores = -8 + np.outer(np.r_[np.zeros(20), course], np.ones(19) * weights)
        return np.nanmax(weigh_context(scores, self.layout, 4, -8).raising[20:])

    def test_a_slow_build_up_counts_less_than_a_sudden_rise(self):
        is_left = POSITIONS[:, 0] < 0
        assert self.peak(np.full(60, 10), is_left) == 2
        assert self.peak(np.linspace(0, 10, 60), is_left) == pytest.approx(2 - 4)

    def test_an_even_rise_on_both_sides_counts_less_than_an_uneven_one(self):
        assert self.peak(np.full(60, 10)) == pytest.approx(2 - 0.6 * 4)
        assert self.peak(np.full(60, 10), np.where(POSITIONS[:, 0] < 0, 1, 0.7)) > 2


class TestAdapting:
    @staticmethod
    def with_runs(seed, waveform):
        x = background(seed)[:2]
        return lay(lay(x, 80, waveform, [1, 1]), 180, waveform, [1, 1])

    def test_a_rejected_rhythm_is_dropped_and_a_seizure_is_still_found(self, tmp_path):
        base = SeizureDetector.pretrained(sfreq=RATE)
        reviewed, later = (self.with_runs(i, rhythm(20, 6, 6) / 3) for i in (1, 2))
        seizures = self.with_runs(3, spike_and_wave(20) / 2)
        adapted = base.adapt([reviewed], [[]])
        assert [*map(len, adapted.predict([reviewed, later, seizures]))] == [0, 0, 2]
        assert [*map(len, base.predict([reviewed, later]))] == [2, 2]
        assert (adapted.is_adapted_, base.is_adapted_) == (True, False)

        twice = adapted.adapt([seizures], [[(80, 100), (180, 200)]])
        twice.save(tmp_path / "patient.json")
        (expected,) = twice.score_samples([later])
        assert expected["score"].max() < twice.threshold_
        loaded = SeizureDetector.load(tmp_path / "patient.json")
        for copy in (loaded, pickle.loads(pickle.dumps(twice))):
            assert_array_equal(copy.score_samples([later])[0], expected)
            assert copy.card_ == base.card_

    def test_a_confirmed_seizure_that_was_missed_is_found_later(self):
        base = SeizureDetector.pretrained(sfreq=RATE)
        reviewed, later = (self.with_runs(i, rhythm(20, 11, 10) / 14) for i in (1, 2))
        marks = pd.DataFrame({"onset": [40, 80, 180], "duration": 20})
        adapted = base.adapt([reviewed], [marks.assign(label=["rejected", "sz", "sz"])])
        assert not len(base.predict([later])[0])
        assert_allclose(adapted.predict([later])[0], [[80, 100], [180, 200]], atol=2)

    def test_it_takes_what_is_left_of_the_event_table(self):
        base = SeizureDetector.pretrained(sfreq=RATE)
        rows = [
            self.with_runs(1, rhythm(20, 6, 6) / 3),
            self.with_runs(3, spike_and_wave(20)),
        ]
        table = base.event_table(rows)
        adapted = base.adapt(rows, table[table["row"] == 1])
        assert [*map(len, adapted.predict(rows))] == [0, 2]
        with pytest.raises(ValueError, match="'row' of y must count the 1 recording"):
            base.adapt(rows[:1], table)

    def test_a_table_of_rejections_alone_confirms_nothing(self):
        base, x = SeizureDetector.pretrained(sfreq=RATE), self.with_runs(1, rhythm(20))
        marks = pd.DataFrame(
            {"onset": [80, 180], "duration": 20, "label": "False alarm"}
        )
        assert not len(base.adapt([x], [marks]).predict([x])[0])


@pytest.mark.filterwarnings("ignore:.*are left out, as they have no known place")
@pytest.mark.parametrize("shift", [0, 2])
def test_a_real_childs_absences_are_found_and_nothing_else(
    detector, data_folder, shift
):
    """The child is in no training, and is awake, asleep and hyperventilating."""
    raw = read_recording(data_folder / "clinical" / "absence_child.edf")
    notes = raw.annotations
    marks = notes.onset[np.isin(notes.description, ["SZ START", "SZ END"])]
    (events,) = detector.predict(raw.crop(shift))
    assert_allclose(events + shift, marks.reshape(3, 2), atol=2)
    # At the lowest threshold, false alarms come next to them, and do not swallow them.
    (more,) = SeizureDetector.pretrained(48).predict(raw)
    assert set(map(tuple, events)) < set(map(tuple, more))


def test_real_seizures_end_where_they_are_marked_to(detector, data_folder):
    """The patient is in the training, but no EEG from after a seizure is."""
    stored = read_npz(data_folder / "clinical" / "chb24_04_from_780s.npz")
    (events,) = detector.predict(to_mne(stored["signals"], 256))
    assert_allclose(events[np.diff(events)[:, 0] > 14][:3], stored["events"], atol=6)
