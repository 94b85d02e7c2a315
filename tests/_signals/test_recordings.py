"""Lists of paths, Raws and arrays as X."""

import pickle
from pathlib import Path

import edfio
import mne
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.base import clone
from sklearn.model_selection import GroupKFold, cross_val_score
from sklearn.pipeline import make_pipeline

import skeeg
from skeeg import BandPassFilter, MorphologySWIDetector, NotchFilter
from skeeg.datasets import make_spike_waves
from skeeg.io import read_recording
from skeeg.metrics import event_f1_score, spike_wave_scorer
from skeeg.spikewave import _traces

from helpers import peak_bytes, read_npz, same_events, to_mne, write_edf

NAMES = ["Fp1", "F7", "T7"]


def write(path, data, sfreq=128, names=NAMES):
    return write_edf(path, dict(zip(names, data, strict=False)), sfreq)


def simulate(seconds, seed=0, sfreq=128, n_channels=3, **options):
    eeg = make_spike_waves(
        1,
        1,
        n_channels=n_channels,
        length=seconds,
        sfreq=sfreq,
        index=40,
        random_state=seed,
        **options,
    )
    return eeg.data[0], eeg.target[0]


@pytest.fixture(scope="module")
def cohort(tmp_path_factory):
    folder, paths, events = tmp_path_factory.mktemp("cohort"), [], []
    for i, seconds in enumerate([61, 40, 75]):
        data, own = simulate(seconds)
        paths.append(write(folder / f"{i}.edf", data))
        events.append(own)
    return paths, events


@pytest.fixture(
    params=[MorphologySWIDetector(), skeeg.TemplateSWIDetector(random_state=0)],
    ids=["morphology", "template"],
)
def detector(request):
    return clone(request.param)


def test_files_of_real_eeg_cross_validate_by_patient(data_folder, tmp_path):
    paths, events, patients = [], [], []
    for i, file in enumerate(sorted(data_folder.glob("sleep/ucddb_wake_n3/*.npz"))[:4]):
        stored = read_npz(file)
        real = 100.0 * stored["eeg"][stored["stages"] == "N3"][:20].ravel()
        for seconds in (100 + 13 * i, 150 + 7 * i):
            data, own = simulate(seconds, i, n_channels=1, background=real)
            paths.append(write(tmp_path / f"{i}_{seconds}.edf", data))
            events.append(own)
            patients.append(i)
    pipe = make_pipeline(NotchFilter(), MorphologySWIDetector())
    scores = cross_val_score(pipe, paths, events, groups=patients, cv=GroupKFold(2))
    arrays = [1e6 * read_recording(path).get_data() for path in paths]
    pipe.set_params(notchfilter__sfreq=128)
    assert_allclose(
        scores, cross_val_score(pipe, arrays, events, groups=patients, cv=GroupKFold(2))
    )
    assert scores.mean() > 0.5


def test_every_container_gives_the_same(detector, cohort):
    paths, events = cohort
    raws = list(map(read_recording, paths))
    arrays = [1e6 * raw.get_data() for raw in raws]
    pipe = make_pipeline(NotchFilter(128), detector)
    expected = clone(pipe).fit(paths, events).predict(paths)
    assert min(map(len, expected)) > 10
    names = list(map(str, paths))
    for X in (
        raws,
        arrays,
        np.array(names),
        pd.Series(names),
        [paths[0], raws[1], arrays[2]],
    ):
        assert same_events(clone(pipe).fit(X, events).predict(X), expected)
    pipe.fit(paths, events)
    for alone in (paths[1], raws[1], [arrays[1]]):
        assert same_events(pipe.predict(alone), expected[1:2])
    assert spike_wave_scorer(pipe, paths, events) > 0.5


def test_workers_get_paths_and_not_signals(cohort, monkeypatch):
    paths, _ = cohort
    monkeypatch.chdir(paths[0].parent)
    (filtered,) = NotchFilter().fit_transform(paths[0].name)
    values, sent = np.asarray(filtered), pickle.dumps(filtered)
    monkeypatch.chdir(Path(__file__).parent)
    assert len(sent) < 2000
    assert_allclose(np.asarray(pickle.loads(sent)), values)


@pytest.mark.parametrize(
    "step",
    [
        NotchFilter(),
        BandPassFilter(h_freq=40),
        skeeg.BipolarMontage(on_missing="drop"),
        skeeg.ChannelPicker(["T3", "Fp1"]),
        skeeg.Resampler(100),
        skeeg.Resampler(173.61),
    ],
    ids=repr,
)
def test_chunks_of_a_recording_equal_the_whole(step, cohort, monkeypatch):
    path = cohort[0][2]
    whole = clone(step).fit_transform(skeeg.preprocessing.make_windows(path, 75).data)
    monkeypatch.setattr("skeeg._signals._recording.READ_VALUES", 3001)
    (lazy,) = clone(step).fit_transform([path])
    assert (lazy.sfreq, lazy.ch_names) == (whole.sfreq, whole.ch_names)
    assert_allclose(np.asarray(lazy), whole[0], atol=1e-5)


@pytest.mark.parametrize("rate", [128, 100, 173.61])
def test_no_step_rings_across_a_join(rate):
    parts = [to_mne(np.full((1, 1283), level), 128) for level in (0, 1e4)]
    joined = mne.concatenate_raws(parts, verbose="error")
    pipe = make_pipeline(skeeg.Resampler(rate), BandPassFilter(h_freq=40))
    assert_allclose(np.asarray(pipe.fit_transform(joined)[0]), 0, atol=1e-6)


@pytest.mark.parametrize(
    "detector",
    [
        MorphologySWIDetector(lower_threshold=-25, n_jobs=2),
        skeeg.TemplateSWIDetector(random_state=0),
    ],
    ids=["morphology", "template"],
)
def test_pieces_leave_no_seams_in_fit_or_predict(detector, cohort, monkeypatch):
    paths, events = cohort
    fitted = [clone(detector).fit(paths, y) for y in (None, events)]
    whole = [one.event_table(paths) for one in fitted]
    monkeypatch.setattr(_traces, "_PIECE", 1501)
    for one, expected in zip(fitted, whole, strict=True):
        pd.testing.assert_frame_equal(one.event_table(paths), expected, atol=1e-3)
    again = clone(detector).fit(paths, events)
    for name in {
        "upper_threshold_",
        "lower_threshold_",
        "min_slope_",
        "polarity_",
    } & set(vars(again)):
        assert_allclose(getattr(again, name), getattr(fitted[1], name), rtol=0.01)


def test_foci_that_are_judged_piece_by_piece_never_overlap(cohort, monkeypatch):
    paths, events = cohort
    for y in (None, events):
        detector = MorphologySWIDetector().fit(paths, y)
        whole = detector.predict(paths)
        with monkeypatch.context() as patch:
            patch.setattr(_traces, "_PIECE", 1501)
            found = detector.predict(paths)
        assert event_f1_score(whole, found) > 0.93
        assert all((np.diff(own.ravel()) >= 0).all() for own in found)


def test_projectors_act_before_the_channels_of_a_file_are_picked(tmp_path):
    raw = to_mne(simulate(20)[0], 128, NAMES)
    raw.set_eeg_reference(projection=True, verbose="error")
    raw.save(path := tmp_path / "a_raw.fif", verbose="error")
    expected = 1e6 * raw.copy().apply_proj(verbose="error").get_data("F7")
    for picked in skeeg.ChannelPicker("F7").fit_transform([raw, path]):
        assert_allclose(np.asarray(picked), expected, atol=1e-3)


def test_a_cache_does_not_serve_the_file_of_another_folder(tmp_path, monkeypatch):
    pipe = make_pipeline(NotchFilter(), MorphologySWIDetector(), memory=str(tmp_path))
    for name in "ab":
        (tmp_path / name).mkdir()
        write(tmp_path / name / "night.edf", simulate(20)[0])
    monkeypatch.chdir(tmp_path / "a")
    pipe.fit(["night.edf"])
    monkeypatch.chdir(tmp_path / "b")
    with pytest.raises(ValueError, match="Give absolute paths"):
        pipe.fit(["night.edf"])


def test_a_raw_that_changes_under_a_step_is_refused(cohort):
    raw = read_recording(cohort[0][0])
    (filtered,) = NotchFilter().fit_transform(raw)
    raw.crop(10)
    with pytest.raises(ValueError, match="Transform it again"):
        np.asarray(filtered)


def test_a_faster_channel_that_nobody_asks_for_does_not_set_the_rate(tmp_path):
    data, events = simulate(40)
    signals = [
        edfio.EdfSignal(x, rate, label=name, physical_dimension="uV")
        for x, rate, name in ((data[0], 128, "C3"), (data[1].repeat(2), 256, "Chin"))
    ]
    edfio.Edf(signals).write(mixed := tmp_path / "mixed.edf")
    plain = write(tmp_path / "plain.edf", data, names=["C3"])
    named = MorphologySWIDetector(channels="C3").fit([mixed, plain], [events] * 2)
    for detector in (named, MorphologySWIDetector().fit(plain)):
        assert same_events(detector.predict(mixed), detector.predict(plain))


def test_filtered_arrays_of_one_length_can_be_cut_too():
    data = simulate(20)[0]
    equal, unequal = (
        skeeg.preprocessing.make_windows(NotchFilter(128).fit_transform(X), 10)
        for X in ([data, -data], [data, -data[:, :-1]])
    )
    assert equal.groups.tolist() == [0, 0, 1, 1]
    assert_allclose(equal.data[:3], unequal.data, atol=1e-6)


def test_each_recording_can_have_its_own_hypnogram(cohort):
    paths, _ = cohort
    stages = [["N2", "W"], ["N3"], ["W", "R", "N1"]]
    detector = MorphologySWIDetector().fit(paths)
    table = detector.summary(paths, hypnogram=stages, by="stage")
    assert table["analysed"].to_dict() == {"N1": 15, "N2": 30, "N3": 30}
    alone = detector.summary(paths[1], hypnogram=stages[1])
    assert_allclose(table.loc[["N3"]], alone)
    with pytest.raises(ValueError, match=r"3 row.* 2 hypnograms"):
        detector.summary(paths, hypnogram=stages[:2])


def peak_megabytes(call):
    call()  # compiles
    return peak_bytes(call) / 1e6


def test_memory_grows_with_neither_the_length_nor_the_cohort(tmp_path, monkeypatch):
    monkeypatch.setattr(_traces, "_PIECE", 2**14)
    data, events = simulate(60)
    short, long = (write(tmp_path / f"{n}.edf", np.tile(data, n)) for n in (10, 40))
    pipe = make_pipeline(NotchFilter(), MorphologySWIDetector()).fit([short], [events])
    few, many = (
        peak_megabytes(lambda X=X: pipe.predict(X)) for X in ([short], [long] * 3)
    )
    assert many < 1.5 * few


def test_a_gap_of_days_costs_no_memory_and_keeps_the_times(tmp_path):
    data, _ = simulate(120, sfreq=500)
    signals = [
        edfio.EdfSignal(x, 500, label=n, physical_dimension="uV")
        for x, n in zip(data, NAMES, strict=True)
    ]
    room = [edfio.EdfAnnotation(0, None, "x" * 20)]
    content = (
        edfio.Edf(signals, annotations=room).to_bytes().replace(b"EDF+C", b"EDF+D")
    )
    for second in range(60, 120):
        old, new = (f"+{t}\x14\x14".encode() for t in (second, second + 259_200))
        content = content.replace(old.ljust(12, b"\0"), new.ljust(12, b"\0"))
    (path := tmp_path / "gap.edf").write_bytes(content)
    pipe = make_pipeline(NotchFilter(), MorphologySWIDetector()).fit([path])
    assert peak_megabytes(lambda: pipe.predict([path])) < 100
    onsets = pipe.predict([path])[0][:, 0]
    expected = MorphologySWIDetector(500).fit([data]).predict([data])[0][:, 0]
    assert_allclose(onsets[-10:], expected[-10:] + 259_200, atol=0.01)
    table = pipe[-1].summary(path)
    assert table[["analysed", "rejected"]].to_numpy().tolist() == [[120, 259_200]]


def test_a_mixed_cohort_is_refused_and_then_mended(tmp_path):
    fast, events = simulate(30, sfreq=256)
    paths = [
        write(tmp_path / "a.edf", fast[:, ::2]),
        write(tmp_path / "b.edf", fast[::-1], 256, ["EEG T3-Ref", "Cz", "FP1"]),
    ]
    with pytest.raises(ValueError, match=r"b\.edf is sampled at 256 Hz.*Resampler"):
        NotchFilter().fit(paths)
    pipe = make_pipeline(skeeg.Resampler(200), MorphologySWIDetector())
    with pytest.warns(UserWarning, match=r"leaves out \['F7', 'Cz'\]"):
        assert pipe.fit(paths)[-1].channels_ == ("Fp1", "T7")
    with pytest.raises(ValueError, match=r"b\.edf: Channels \['F7'\] are missing"):
        pipe.fit(paths[:1]).predict(paths)
    pipe.steps.insert(0, ("pick", skeeg.ChannelPicker(["Fp1", "T7"])))
    slow, fast = pipe.fit(paths[:1], [events]).predict(paths)
    assert len(slow) > 10
    assert event_f1_score([slow], [fast]) > 0.85


@pytest.mark.parametrize("steps", [[], [NotchFilter()]], ids=["alone", "filtered"])
class TestBadInput:
    def run(self, steps, X, **options):
        pipe = make_pipeline(*steps, MorphologySWIDetector(**options))
        return clone(pipe).fit(X).predict(X)

    def raws(self, change):
        data = simulate(100)[0]
        return [to_mne(x, 128, NAMES) for x in (data, change(data))]

    def test_a_gap_in_the_values_is_placed(self, steps):
        raws = self.raws(lambda x: np.where(x == x[1, 6000], np.nan, x))
        with pytest.raises(ValueError, match=r"recording 1 .*NaN.*F7.*point 6000"):
            self.run(steps, raws)

    def test_a_wrong_unit_names_the_recording(self, steps):
        with pytest.raises(ValueError, match=r"of recording 1 .*in volts"):
            self.run(steps, self.raws(lambda x: 1e-6 * x))

    def test_a_short_recording_is_named(self, steps):
        with pytest.raises(ValueError, match=r"recording 1 has 20 time points"):
            self.run(steps, self.raws(lambda x: x[:, :20]))

    def test_a_missing_file_is_named(self, steps, cohort):
        with pytest.raises(FileNotFoundError, match=r"nothing\.edf"):
            self.run(steps, [cohort[0][0], "nothing.edf"])

    def test_time_on_the_wrong_axis_shows_the_shape(self, steps):
        with pytest.raises(ValueError, match=r"\(n_channels, n_times\)"):
            self.run(steps, [np.ones((300, 2)), np.ones((400, 2))], sfreq=128)


def test_an_estimator_of_windows_says_how_to_cut_recordings(cohort):
    for X in (cohort[0], NotchFilter().fit_transform(cohort[0])):
        with pytest.raises(TypeError, match="make_windows"):
            skeeg.ODEoEFeatures().fit(X)
