"""What is particular to MorphologySWIDetector: its rules, its learning and its file."""

import json

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import resample_poly
from sklearn.pipeline import make_pipeline

from skeeg import BandPassFilter, BiogeographySearchCV, MorphologySWIDetector
from skeeg.datasets import make_spike_waves
from skeeg.metrics import index_error_scorer, spike_wave_scorer
from skeeg.model_selection import NoSplit

from helpers import read_npz

EEG = make_spike_waves(1, 30, index=40, random_state=3)
X, Y = EEG.data, EEG.target


def table(x, sfreq=250, **parameters):
    return MorphologySWIDetector(sfreq, **parameters).fit([x]).event_table([x])


class TestRules:
    @pytest.mark.parametrize("sign", [1, -1])
    @pytest.mark.parametrize("wave", [150, -150])
    def test_a_complex_is_found_in_every_polarity(self, draw, sign, wave):
        found = table(sign * draw([2, 6], wave=wave))
        assert_allclose(found["onset"], [2, 6], atol=0.03)
        assert_allclose(found["duration"], 0.36, atol=0.05)
        assert_allclose(found["amplitude"], 170, rtol=0.2)
        assert set(found["kind"]) == {"simple"}

    def test_a_fixed_polarity_is_kept(self, draw):
        x = draw([2, 6])
        assert len(table(x, polarity="positive")) == 2
        assert len(table(x, polarity="negative", wave_polarity="same")) == 0

    def test_several_spikes_before_one_wave_are_one_complex(self, draw):
        found = table(draw([2], n_spikes=3))
        assert found[["n_spikes", "kind"]].to_numpy().tolist() == [[3, "poly-spike"]]
        assert found["duration"].item() == pytest.approx(0.48, abs=0.05)

    def test_a_new_spike_closes_the_wave_before_it(self, draw):
        found = table(draw([2, 2.3, 2.6]))
        assert list(found["kind"]) == ["overlapped", "overlapped", "simple"]
        assert_allclose((found["onset"] + found["duration"])[:2], found["onset"][1:])

    def test_a_spike_needs_its_wave_and_a_wave_its_spike(self, draw):
        assert table(draw([2, 6], wave=0), band=None).empty
        assert table(draw([2, 6], spike=0)).empty

    def test_a_wave_that_comes_late_does_not_belong(self, draw):
        assert table(draw([2], wave=0) + draw([2.3], spike=0), band=None).empty

    def test_a_spindle_on_a_slow_wave_is_no_complex(self):
        t = np.arange(2500) / 250
        spindle = 70 * np.exp(-((t - 5) ** 2) / 0.3) * np.sin(2 * np.pi * 13 * t)
        assert table(spindle + 100 * np.sin(2 * np.pi * t)).empty

    @pytest.mark.parametrize(("frequency", "size"), [(2, 400), (3, 250), (4, 150)])
    def test_large_smooth_waves_are_no_spikes(self, draw, frequency, size):
        waves = size * np.sin(2 * np.pi * frequency * np.arange(2500) / 250)
        assert table(waves + 3 * draw([])).empty

    def test_without_labels_a_spike_must_stand_out(self, draw):
        x = draw([2, 6], spike=130) + 40 * draw([])
        assert len(table(x, lower_threshold=-25)) < len(table(x, upper_threshold=71))

    def test_both_thresholds_bind(self, draw):
        x = draw([2], spike=60, wave=60)
        assert table(x, upper_threshold=71).empty
        assert len(table(x, upper_threshold=30)) == 1
        assert table(x, upper_threshold=30, lower_threshold=-90).empty


class TestRealEEG:
    @pytest.mark.parametrize("sign", [1, -1])
    @pytest.mark.parametrize("sfreq", [128, 256, 500])
    def test_continuous_spike_wave(self, data_folder, sign, sfreq):
        fp1 = np.loadtxt(data_folder / "absence/EEG_absence.txt", skiprows=1, usecols=0)
        found = table(sign * resample_poly(fp1, sfreq, 256), sfreq)
        assert 17 <= len(found) <= 21
        assert found["duration"].sum() >= 0.85 * len(fp1) / 256
        assert found["n_spikes"].median() == 1  # the troughs are not taken for spikes

    def test_its_background(self, data_folder):
        path = data_folder / "absence/EEG_background.txt"
        fp1 = np.loadtxt(path, skiprows=1, usecols=0)[np.newaxis]
        assert MorphologySWIDetector(256).fit(fp1).spike_wave_index(fp1) <= 5

    def test_normal_sleep(self, data_folder):
        night = read_npz(data_folder / "sleep/ucddb018_eeg.npz")
        eeg = 100 * night["eeg"][np.newaxis]
        detector = MorphologySWIDetector(128).fit(eeg)
        assert detector.spike_wave_index(eeg, hypnogram=night["stages"]) <= 2


class TestLearning:
    def test_no_labels_and_no_events_give_the_papers_thresholds(self):
        for y in (None, [[]] * len(X)):
            detector = MorphologySWIDetector(256).fit(X, y)
            assert (detector.upper_threshold_, detector.lower_threshold_) == (71, -25)

    def test_thresholds_follow_a_faint_patient(self):
        usual = MorphologySWIDetector(256).fit(X[:6], Y[:6])
        faint = MorphologySWIDetector(256).fit(X[:6] / 2, Y[:6])
        assert faint.upper_threshold_ == pytest.approx(usual.upper_threshold_ / 2, 0.2)
        assert faint.lower_threshold_ == pytest.approx(usual.lower_threshold_ / 2)
        faint.set_params(upper_threshold=faint.upper_threshold_).fit(X[:6] / 2, Y[:6])
        blind = MorphologySWIDetector(256, upper_threshold=71).fit(X / 2)
        assert faint.score(X[6:] / 2, Y[6:]) > blind.score(X[6:] / 2, Y[6:]) + 0.05

    def test_each_channel_learns_its_own_polarity(self, draw):
        x = np.array([[draw([2, 6]), -draw([2, 6]), draw([2, 6], wave=-150)]])
        detector = MorphologySWIDetector(250).fit(x, [[(2, 2.36), (6, 6.36)]])
        assert detector.polarity_.tolist() == [1, -1, 1]
        assert detector.wave_polarity_.tolist() == [1, 1, -1]

    @pytest.mark.parametrize("name", list(MorphologySWIDetector().search_space()))
    def test_each_of_the_eight_parameters_matters(self, name):
        space = MorphologySWIDetector().search_space()
        assert len(space) == 8
        low, high = (
            MorphologySWIDetector(256, **{name: value}).fit(X).spike_wave_index(X[:5])
            for value in space[name].support()
        )
        assert low != high

    def test_the_recipe_filters_once_and_carries_over_to_raw_signals(self):
        detector = MorphologySWIDetector(256, band=None)
        options = {"cv": NoSplit(), "scoring": spike_wave_scorer, "random_state": 0}
        search = BiogeographySearchCV(
            detector, detector.search_space(), n_iter=40, **options
        )
        pipeline = make_pipeline(BandPassFilter(256, h_freq=40), search).fit(
            X[:6], Y[:6]
        )
        assert search.best_score_ > search.cv_results_["mean_test_score"][0]
        final = MorphologySWIDetector(256, **search.best_params_).fit(X[:6], Y[:6])
        assert_array_equal(np.vstack(final.predict(X)), np.vstack(pipeline.predict(X)))
        assert final.score(X[6:], Y[6:]) > 0.85
        assert index_error_scorer(pipeline, X, Y) == index_error_scorer(final, X, Y)

    @pytest.mark.parametrize(
        "wrong",
        [
            {"spike_width": 30},
            {"wave_height": -1},
            {"lower_threshold": 25},
            {"upper_threshold": 0},
            {"wave_polarity": "up"},
            {"pit_input": "raw"},
        ],
    )
    def test_a_wrong_parameter_is_named(self, wrong):
        with pytest.raises(ValueError, match=next(iter(wrong))):
            MorphologySWIDetector(256, **wrong).fit(X)


class TestFile:
    @pytest.fixture
    def saved(self, tmp_path):
        detector = MorphologySWIDetector(
            256, spike_width=np.float64(0.08), channels=[0]
        )
        detector.fit(X[:6], Y[:6]).save(tmp_path / "patient.json")
        return detector, tmp_path / "patient.json"

    def test_it_reads_back_the_same(self, saved):
        detector, path = saved
        loaded = MorphologySWIDetector.load(path)
        assert loaded.get_params() == detector.get_params()
        assert loaded.event_table(X).equals(detector.event_table(X))
        assert [p.name for p in path.parent.iterdir()] == ["patient.json"]

    def test_it_moves_to_another_rate(self, saved):
        detector, path = saved
        faster = resample_poly(X, 2, 1, axis=2)
        score = MorphologySWIDetector.load(path, sfreq=512).score(faster, Y)
        assert score == pytest.approx(detector.score(X, Y), abs=0.03)

    @pytest.mark.parametrize(
        ("change", "message"),
        [
            (lambda r: r.update(version=4), "version 4.*Upgrade"),
            (lambda r: r.update(version="1"), "whole number"),
            (lambda r: r["parameters"].update(polarity="Auto"), "polarity"),
            (lambda r: r["parameters"].update(band=[40, 1]), "band"),
            (lambda r: r.update(format="other"), "not a file that"),
            (lambda r: r["learnt"].pop("polarity"), "damaged: it lacks 'polarity'"),
            (lambda r: r["learnt"].update(polarity=[1, 1]), "two polarities"),
            (lambda r: r["learnt"].update(upper_threshold="71"), "upper_threshold"),
            (lambda r: r["parameters"].update(wave_width=None), "wave_width"),
            (lambda r: r["learnt"]["focus"]["weights"].pop(), "40 numbers"),
            (lambda r: r["learnt"]["focus"].update(channel=1), "channel"),
            (lambda r: r["learnt"].pop("fixed_thresholds"), "it lacks"),
            (lambda r: r["parameters"].update(colour=1), "colour"),
        ],
    )
    def test_damage_is_named_with_the_file(self, saved, change, message):
        record = json.loads(saved[1].read_text())
        change(record)
        saved[1].write_text(json.dumps(record))
        with pytest.raises(ValueError, match=rf"patient\.json.*{message}"):
            MorphologySWIDetector.load(saved[1])

    @pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
    def test_an_editor_may_save_it_again(self, saved, encoding):
        detector, path = saved
        path.write_text(path.read_text(), encoding=encoding, newline="\r\n")
        loaded = MorphologySWIDetector.load(path)
        assert loaded.upper_threshold_ == detector.upper_threshold_

    def test_a_cut_file_is_refused(self, saved):
        saved[1].write_text(saved[1].read_text()[:200])
        with pytest.raises(ValueError, match="not a file that"):
            MorphologySWIDetector.load(saved[1])
