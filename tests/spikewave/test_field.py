"""Judging discharges by their field, where the electrodes are known."""

import json
import pickle
from importlib.resources import files

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.pipeline import make_pipeline

from skeeg import BipolarMontage, MorphologySWIDetector, NotchFilter
from skeeg._core import find_electrode, overlap
from skeeg._signals import with_labels
from skeeg.datasets import make_spike_waves
from skeeg.io import read_recording
from skeeg.metrics import event_f1_score, event_sensitivity_score
from skeeg.spikewave import find_complexes_with
from skeeg.workflows import tune_spike_wave_detector

from helpers import read_npz

NAMES = tuple("Fp1 Fp2 F7 F3 Fz F4 F8 T7 C3 Cz C4 T8 P7 P3 Pz P4 P8 O1 O2".split())
PLACES = np.array([find_electrode(name.upper()).position for name in NAMES])
SFREQ = 200


def sleep(seconds, seed=0):
    options = {"length": seconds, "sfreq": SFREQ, "index": 0, "random_state": seed}
    return np.array(make_spike_waves(1, 1, ch_names="10-20", **options).data[0])


def under(name, depth=0.7):
    distances = np.linalg.norm(PLACES - PLACES[NAMES.index(name)], axis=1)
    return (1 + (distances / depth) ** 2) ** -1.5


def bell(t, centre, width):
    return np.exp(-0.5 * ((t - centre) / width) ** 2)


def lay(x, field, onsets, size=-200, wave=0.7, n_spikes=1):
    """Add complexes to ``x``, and return their spans."""
    t, last = np.arange(SFREQ) / SFREQ, 0.03 + 0.06 * (n_spikes - 1)
    shape = sum(bell(t, 0.03 + 0.06 * k, 0.011) for k in range(n_spikes))
    shape += wave * bell(t, last + 0.17, 0.06) - 0.3 * bell(t, last + 0.035, 0.014)
    for onset in onsets:
        part = x[:, round(onset * SFREQ) :][:, :SFREQ]
        part += size * np.outer(field, shape[: part.shape[1]])
    return np.add.outer(onsets, [0, last + 0.3])


def irregular(start, stop, seed=0):
    times = start + np.cumsum(np.random.default_rng(seed).uniform(0.5, 2.5, 999))
    return times[times < stop - 1]


def named(x, names=NAMES, sfreq=SFREQ):
    return with_labels(x[np.newaxis], sfreq, tuple(names))


def fitted(X, y=None, **parameters):
    return MorphologySWIDetector(**parameters).fit(X, y)


def find(x, **parameters):
    return fitted(named(x), **parameters).predict(named(x))[0]


@pytest.fixture(scope="module")
def left_temporal():
    x = sleep(90)
    return x, lay(x, under("T7"), irregular(0, 90))


def test_the_reference_and_the_order_change_nothing(left_temporal):
    x, truth = left_temporal
    bipolar = BipolarMontage().fit_transform(named(x))
    expected = find(x)
    assert event_f1_score([truth], [expected]) > 0.95
    for X in (
        named(x - x[NAMES.index("Cz")]),
        named(x - x.mean(axis=0)),
        named(x[::-1], NAMES[::-1]),
        named(np.array(bipolar[0]), bipolar.ch_names),
    ):
        detector = fitted(X)
        assert_allclose(detector.predict(X)[0], expected, atol=0.011)
        assert detector.foci(X)["electrode"][0] == "T7"


def test_a_filter_in_front_and_the_gain_change_nothing(left_temporal):
    x, _ = left_temporal
    expected, X = find(x), named(0.2 * x)
    for steps in ([NotchFilter()], [NotchFilter(), BipolarMontage()]):
        pipe = make_pipeline(*steps, MorphologySWIDetector()).fit(X)
        assert event_f1_score([expected], pipe.predict(X), iou=0.8) > 0.97


def test_a_focus_is_described_as_it_was_laid(left_temporal):
    x, truth = left_temporal
    analysis = find_complexes_with(fitted(named(x)), named(x), in_detail=True)
    focus = analysis.foci("topography").iloc[0]
    assert focus[["focus", "side", "region", "polarity"]].tolist() == [
        "T7",
        "left",
        "temporal",
        "negative",
    ]
    assert focus["per_minute"] == pytest.approx(len(truth) / 1.5, rel=0.05)
    potentials = [focus["topography"][name] for name in NAMES]
    assert np.corrcoef(potentials, -under("T7"))[0, 1] > 0.9
    assert -220 < focus["topography"]["T7"] < -120
    sides = fitted(named(x)).summary(named(x), by="side")["n_complexes"]
    assert sides.tolist() == [pytest.approx(len(truth), abs=2), 0]


def test_one_unmistakable_discharge_counts_though_it_never_repeats():
    x = sleep(120, seed=1)
    assert len(find(x)) == 0
    truth = lay(x, under("F4"), [61.0], size=-300)
    assert_allclose(find(x), truth, atol=0.1)


def test_a_polyspike_is_one_complex():
    x = sleep(60, seed=1)
    truth = lay(x, under("P3"), [31.0], size=-300, n_spikes=3)
    table = fitted(named(x)).event_table(named(x)).query("onset > 30.9")
    assert table["n_spikes"].tolist() == [3]
    assert table["onset"].item() == pytest.approx(truth[0, 0], abs=0.03)


def test_the_same_waveform_in_one_electrode_is_no_discharge():
    x = sleep(120, seed=1)
    lay(x, np.eye(19)[NAMES.index("F4")], [21.0, 61.0, 101.0], size=-300, wave=0)
    assert len(find(x)) == 0


def test_a_run_counts_whole_when_its_spikes_fade():
    x, t = 0.3 * sleep(60, seed=1), np.arange(60 * SFREQ) / SFREQ
    field = bell(np.linalg.norm(PLACES - PLACES[NAMES.index("Fz")], axis=1), 0, 0.9)
    cycles = 20 + np.arange(15) / 3
    lay(x, field, cycles[:9], size=-400, wave=0)
    x += np.outer(field, sum(-500 * bell(t, at + 0.2, 0.055) for at in cycles))
    detector = fitted(named(x))
    found, focus = detector.predict(named(x))[0], detector.foci(named(x)).iloc[0]
    assert overlap(np.array([[20, 25]]), found)[0] > 4.7
    assert np.diff(found).sum() < 5.8
    assert focus["side"] == "generalised"
    assert focus["run_frequency"] == pytest.approx(3, abs=0.1)
    assert focus["run_duration"] == pytest.approx(5, abs=0.5)


def test_steady_spikes_are_told_from_a_heartbeat_by_their_field():
    beats, spikes, heart = np.arange(1, 89, 0.9), sleep(90), sleep(90)
    truth = lay(spikes, under("C4"), beats, size=-150, wave=0.1)
    lay(heart, PLACES @ [0.8, 0.4, 0.45], beats, size=-150, wave=0.1)
    onsets = find(spikes)[:, 0]
    assert (np.abs(onsets - truth[:, :1]).min(axis=1) < 0.05).mean() > 0.95
    assert len(find(heart)) == 0
    lay(ticks := sleep(90), np.eye(19)[NAMES.index("C4")], beats, size=-150, wave=0)
    assert len(find(ticks)) == 0


def test_a_dead_electrode_elsewhere_costs_nothing(left_temporal):
    x, truth = left_temporal
    x = np.where(np.array(NAMES)[:, np.newaxis] == "P4", 0, x)
    detector = fitted(named(x))
    with pytest.warns(UserWarning, match=r"Channels \['P4'\] are flat"):
        assert detector.summary(named(x))["analysed"].item() == 90
    assert detector.score(named(x), [truth]) > 0.95


@pytest.mark.parametrize("name", ["P8", "T7", "C3"])
def test_time_in_which_the_focus_is_unplugged_dilutes_no_index(name):
    x = sleep(120)
    truth = lay(x, under(name), np.arange(1, 119, 1.3))
    x[NAMES.index(name), : 48 * SFREQ] = 0
    with pytest.warns(UserWarning, match="flat"):
        line = fitted(named(x)).summary(named(x)).iloc[0]
    assert line["rejected"] == pytest.approx(49, abs=2)
    assert line["index_seconds"] == pytest.approx(len(truth) / 1.2, abs=4)


def test_no_focus_is_placed_on_a_dead_electrode():
    x = sleep(60)
    lay(x, under("P8"), irregular(0, 60))
    x[:9] = 0
    foci = fitted(named(x)).foci(named(x))
    assert foci["side"][0] == "right"
    assert not set(foci["electrode"]) & set(NAMES[:9])


def test_an_electrode_outside_the_montage_is_searched_only_if_named():
    x = sleep(60)
    x = np.vstack([x, x[[7]]])
    truth = lay(x, np.eye(20)[-1], irregular(0, 60))
    X = named(x, [*NAMES, "FT9"])
    assert len(fitted(X).predict(X)[0]) == 0
    assert fitted(X, channels=X.ch_names).score(X, [truth]) > 0.9


def test_one_of_two_foci_on_a_channel_can_be_rejected():
    x = sleep(600)
    first = lay(x, under("C3"), irregular(0, 280))
    second = lay(x, under("C3"), irregular(320, 500), size=200)
    for X, name in ((named(x), "C3"), (x[np.newaxis, [8]], "0")):
        detector = fitted(X, sfreq=SFREQ)
        assert detector.foci(X)["focus"][:2].tolist() == [f"{name}#1", f"{name}#2"]
        for rank, left in ((1, second), (2, first)):
            assert detector.set_params(reject=f"{name}#{rank}").score(X, [left]) > 0.9
        assert (
            detector.set_params(reject=detector.channels_[8 % len(X[0])]).score(
                X, [first]
            )
            == 0
        )


class TestMarks:
    @pytest.mark.parametrize("picks", [[8, 10], range(19)], ids=["two", "scalp"])
    @pytest.mark.parametrize("seed", range(3))
    def test_a_focus_that_starts_after_them_counts_too(self, picks, seed):
        x = sleep(150, seed)
        early = lay(x, under("C3"), irregular(0, 90, seed))
        late = lay(x, under("C4"), irregular(90, 150, seed))
        names = [NAMES[i] for i in picks]
        detector = fitted(
            named(x[picks, : 60 * SFREQ], names), [early[early[:, 1] < 60]]
        )
        found = detector.predict(named(x[picks], names))
        assert event_sensitivity_score([early], found) > 0.9
        assert event_sensitivity_score([late], found) > 0.9

    def test_those_of_two_foci_leave_each_on_its_side(self):
        x, onsets = sleep(60), np.arange(1, 58, 1.5)
        y = np.r_[lay(x, under("C3"), onsets), lay(x, under("T8"), onsets[::2] + 0.7)]
        detector = fitted(named(x), [y[np.argsort(y[:, 0])]])
        counts = detector.summary(named(x), by="side")["n_complexes"]
        assert_allclose(counts, [len(onsets), len(onsets) / 2], atol=2)

    def test_their_spatial_filter_finds_what_no_channel_shows(self, tmp_path):
        x = sleep(180)
        truth = lay(x, under("P4"), irregular(0, 180), size=-28)
        X, marked = named(x), named(x[:, : 60 * SFREQ])
        y = [truth[truth[:, 1] < 60]]
        detector = fitted(marked, y)
        one = fitted(marked, y, channels="P4")
        assert detector.score(X, [truth]) > one.score(X, [truth]) + 0.1
        assert detector.foci(X)["side"][0] == "right"
        detector.save(path := tmp_path / "detector.json")
        for copy in (
            MorphologySWIDetector.load(path),
            pickle.loads(pickle.dumps(detector)),
        ):
            assert_array_equal(copy.predict(X)[0], detector.predict(X)[0])

    def test_a_reviewed_stretch_with_no_complex_is_a_mark(self, left_temporal):

        reviewed = pd.DataFrame({"onset": [10], "duration": [30], "label": "reviewed"})
        x, quiet = left_temporal[0][[7]], sleep(90)[[7]]
        assert tune_spike_wave_detector(quiet, reviewed, sfreq=SFREQ).reject is None
        with pytest.warns(UserWarning, match=r"The foci \[0\] are rejected"):
            detector = tune_spike_wave_detector(x, reviewed, sfreq=SFREQ)
        assert detector.spike_wave_index([x]) == 0


def test_the_weights_have_a_card_with_figures_on_patients_set_aside():
    record = json.loads(files("skeeg.spikewave").joinpath("weights.json").read_bytes())
    assert record["card"]["figures"].keys() == record["networks"].keys()
    for figures in record["card"]["figures"].values():
        assert figures["patients set aside"]["calibration error from 0.1"] < 0.15


@pytest.mark.slow
class TestRealEEG:
    def test_the_absence_child_as_it_comes(self, data_folder):
        raw = read_recording(data_folder / "clinical/absence_child.edf")
        with pytest.warns(UserWarning, match="X2"):
            detector = fitted(raw)
        (found,), notes = detector.predict(raw), raw.annotations

        def at(label):
            return notes.onset[notes.description == label]

        def count(label):  # the notes lag by up to a second
            return (overlap(np.add.outer(at(label), [-1.3, 0.5]), found) > 0).sum()

        assert count("discharge") == 7
        assert count("spike") >= 4
        assert count("vertex waves") == count("spindles") == 0
        absences = np.c_[at("SZ START"), at("SZ END")]
        assert (overlap(absences, found) > 0.6 * np.diff(absences)[:, 0]).all()
        assert overlap(np.array([[1057.8, 1157.8], [1288.4, 1379.5]]), found).max() < 2
        assert detector.foci(raw)["side"][0] == "generalised"

    def test_a_faint_real_heartbeat_is_no_focus(self, data_folder):
        X = [data_folder / "siena/PN06-1_baseline.edf"]
        assert fitted(X).summary(X)["seconds_high"].item() < 10

    def test_healthy_children_have_no_index_even_with_pops(self, data_folder):
        rng, indices = np.random.default_rng(0), []
        for file in sorted(data_folder.glob("children/*.npz"))[::3]:
            stored = read_npz(file)
            x = stored["signals"] - np.median(stored["signals"], axis=1, keepdims=True)
            x = 25 * x / np.median(np.abs(x))
            pops = 300 * np.exp(-np.arange(128) / 20)
            x[rng.integers(19)] += np.convolve(
                rng.random(x.shape[1]) < 1 / 128, pops, "same"
            )
            X = named(x, stored["channels"].tolist(), 128)
            indices.append(60 * 128 * len(fitted(X).predict(X)[0]) / x.shape[1])
        assert np.median(indices) == 0
        assert np.percentile(indices, 90) < 2  # complexes a minute
