import shutil
from datetime import time

import edfio
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline

from skeeg.datasets import load_chbmit, load_siena, load_sleep_edf
from skeeg.datasets._physionet import find_loader
from skeeg.io import read_recording
from skeeg.io.recordings import _edf_raw
from skeeg.seizure import BandPowerFeatures, detect_seizures

BANANA = (
    "FP1-F7 F7-T7 T7-P7 P7-O1 FP1-F3 F3-C3 C3-P3 P3-O1 FP2-F4 F4-C4 C4-P4 P4-O2 "
    "FP2-F8 F8-T8 T8-P8 P8-O2 FZ-CZ CZ-PZ"
).split()
ELECTRODES = sorted({name for pair in BANANA for name in pair.split("-")})
OLD = {"T3": "T7", "T4": "T8", "T5": "P7", "T6": "P8", "01": "O1"}
SLEEP = ["EEG Fpz-Cz", "EEG Pz-Oz", "EOG horizontal", "EMG submental"]


def lead(name, seconds, rate=8):
    """Return a signal that tells its electrodes and its time."""

    def potential(electrode):
        electrode = OLD.get(electrode, electrode)
        seed = list(electrode.encode())
        return np.random.default_rng(seed).integers(-99, 99, seconds * rate)

    first, *others = name.upper().removeprefix("EEG ").split("-")
    return potential(first) - sum(map(potential, others))


def write(path, names, seconds=60, rate=8, **header):
    span = {"physical_range": (-32768, 32767), "physical_dimension": "uV"}
    signals = [
        edfio.EdfSignal(lead(name, seconds, rate) * 1.0, rate, label=name, **span)
        for name in names
    ]
    path.parent.mkdir(parents=True, exist_ok=True)
    edfio.Edf(signals, **header).write(path)


def patient(folder, files, names=BANANA, **options):
    """Write recordings and their summary."""
    text = ""
    for file, seizures in files.items():
        write(folder / file, names, **options)
        text += f"File Name: {file}\nNumber of Seizures in File: {len(seizures)}\n"
        for onset, offset in seizures:
            text += f"Seizure Start Time: {onset} seconds\n"
            text += f"Seizure End Time: {offset} seconds\n"
    (folder / f"{folder.name}-summary.txt").write_text(text)


def assert_true_windows(eeg, seconds=60):
    n_times = eeg.data.shape[2]
    signals = np.array([lead(name, seconds) for name in eeg.ch_names])
    expected = [signals[:, at : at + n_times] for at in (eeg.onsets * 8).astype(int)]
    assert_allclose(eeg.data, expected, atol=1e-6)


@pytest.fixture
def chbmit(tmp_path):
    root = tmp_path / "physionet.org" / "files" / "chbmit" / "1.0.0"
    patient(root / "chb01", {"chb01_01.edf": [], "chb01_03.edf": [(10, 30)]})
    patient(root / "chb02", {"chb02_16+.edf": [(8, 20), (40, 48)]})
    return root


def test_windows_are_balanced_and_lie_on_one_side_of_a_seizure(chbmit, tmp_path):
    eeg = load_chbmit(tmp_path, random_state=0)
    assert eeg.onsets[eeg.target == 1].tolist() == [12, 16, 20, 24, 8, 12, 16, 40, 44]
    assert eeg.groups[eeg.target == 0].tolist() == ["chb01"] * 4 + ["chb02"] * 5
    assert (eeg.data.sfreq, eeg.data.ch_names) == (8, tuple(eeg.ch_names))
    assert_true_windows(eeg)
    every = load_chbmit(chbmit / "chb01", background_ratio=None)
    rest = (every.recordings == "chb01_03.edf") & (every.target == 0)
    assert every.onsets[rest].tolist() == [0, 4, *range(32, 60, 4)]


def test_a_patients_draw_depends_on_the_seed_alone(chbmit):
    options = {"step": 0.5, "max_seizure_windows": 3, "background_ratio": 2}
    both = load_chbmit(chbmit, random_state=0, **options)
    one, other = (
        load_chbmit(chbmit, patients="CHB02", random_state=seed, **options)
        for seed in (0, 1)
    )
    assert np.bincount(one.target).tolist() == [6, 3]
    assert_array_equal(both.data[both.groups == "chb02"], one.data)
    assert one.onsets.tolist() != other.onsets.tolist()
    assert_true_windows(both)


def test_only_the_drawn_windows_are_read(chbmit, monkeypatch):
    seconds, read = [], _edf_raw.read_records

    def counting(header, first, end):
        seconds.append(end - first)
        return read(header, first, end)

    monkeypatch.setattr(_edf_raw, "read_records", counting)
    assert len(load_chbmit(chbmit, max_seizure_windows=2).data) == 8
    assert sum(seconds) == 8 * 4


def test_chb21_is_the_child_of_chb01(chbmit):
    patient(chbmit / "chb21", {"chb21_19.edf": [(0, 8)]})
    eeg = load_chbmit(chbmit)
    assert set(eeg.groups[eeg.recordings == "chb21_19.edf"]) == {"chb01"}


@pytest.mark.parametrize(
    "names",
    [
        ["-", *BANANA[::-1], "-", ".", ".", "P7-T7", "T8-P8", "ECG", "VNS"],
        [f"{name}-CS2" for name in ELECTRODES],
        [name.replace("O1", "01") for name in ELECTRODES] + ["EKG1-CHIN"],
    ],
)
def test_every_montage_gives_the_same_derivations(tmp_path, names):
    patient(tmp_path / "chb12", {"chb12_27.edf": [(8, 20)]}, names)
    eeg = load_chbmit(tmp_path)
    assert [name.upper() for name in eeg.ch_names] == BANANA
    assert_true_windows(eeg)


def test_an_unlisted_file_is_background_only_where_that_is_known(tmp_path, data_folder):
    shutil.copy(data_folder / "chbmit_annotations/chb24/chb24-summary.txt", tmp_path)
    write(tmp_path / "chb24_02.edf", BANANA)
    write(tmp_path / "chb24_77.edf", BANANA)
    with pytest.warns(UserWarning, match="chb24_77.edf is left out.*does not list"):
        eeg = load_chbmit(tmp_path, background_ratio=None)
    assert (set(eeg.recordings), eeg.target.tolist()) == ({"chb24_02.edf"}, [0] * 15)


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda f: (f.parent / "chb02-summary.txt").unlink(), "summary.txt is missing"),
        (lambda f: f.write_bytes(b""), "no EDF or BDF header"),
        (lambda f: write(f, BANANA[:9]), "do not give all"),
        (lambda f: write(f, BANANA, 30), "lasts 30 s.*seizure at 40 s"),
        (lambda f: patient(f.parent, {f.name: [(5, 7)]}), r"\['chb02'\] are left out"),
    ],
)
def test_a_partial_download_gives_what_it_can_and_says_so(chbmit, damage, message):
    (chbmit / "chb01" / "chb01_01.edf").unlink()
    damage(chbmit / "chb02" / "chb02_16+.edf")
    with pytest.warns(UserWarning, match=message) as caught:
        eeg = load_chbmit(chbmit)
    assert set(eeg.recordings) == {"chb01_03.edf"}
    assert caught[0].filename == __file__


def test_nothing_is_labelled_after_a_seizure_with_no_credible_end(tmp_path):
    patient(tmp_path / "chb01", {"chb01_01.edf": [(8, 16), (30, 900)]})
    with pytest.warns(UserWarning, match="ends after the file"):
        eeg = load_chbmit(tmp_path, background_ratio=None)
    assert eeg.target.tolist() == [0, 0, 1, 1, 0, 0, 0]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"patients": [1]}, r"one or more of \['chb01', 'chb02'\]"),
        ({"length": 1024}, "no seizure holds a whole window"),
        ({"step": 0.01}, "one time point"),
        ({"channels": ["C3-P3", "c3-p3"]}, "different derivations"),
        ({"channels": ["Cz"]}, r"No recording.*\['CZ'\]"),
        ({"max_seizure_windows": 0}, "max_seizure_windows"),
        ({"background_ratio": -1}, "background_ratio"),
    ],
)
def test_bad_arguments_name_their_cause(chbmit, options, message):
    with pytest.raises(ValueError, match=message):
        load_chbmit(chbmit, **options)


def test_folders_that_could_be_misread_are_refused(chbmit):
    for loader in (load_siena, load_sleep_edf):
        with pytest.raises(FileNotFoundError, match="named as on PhysioNet"):
            loader(chbmit)
    patient(chbmit / "chb03", {"chb03_01.edf": [(8, 20)]}, rate=16)
    with pytest.raises(ValueError, match="16 Hz"):
        load_chbmit(chbmit)
    shutil.copytree(chbmit / "chb01", chbmit / "copy")
    with pytest.raises(ValueError, match="have one name"):
        load_chbmit(chbmit)


def test_folders_are_told_apart(chbmit, data_folder):
    assert find_loader(chbmit) is load_chbmit
    assert find_loader(data_folder / "formats") is load_siena
    assert find_loader(data_folder / "bonn") is None


def test_a_model_of_real_windows_finds_the_seizure_in_its_file(tmp_path, data_folder):
    patient(tmp_path / "chb01", {"chb01_01.edf": [], "chb01_03.edf": [(1, 41)]})
    files = [tmp_path / "chb01" / f"chb01_0{i}.edf" for i in (1, 3)]
    for file, clip in zip(files, ["NonSeizure", "Seizure"], strict=True):
        shutil.copy(data_folder / f"chbmit_clips/edf/chb01_03_{clip}.edf", file)
    eeg = load_chbmit(tmp_path, 2, random_state=0)
    pipe = make_pipeline(BandPowerFeatures(), LogisticRegression())
    pipe.fit(eeg.data, eeg.target)
    rest, ictal = (detect_seizures(pipe, read_recording(f), 2) for f in files)
    assert len(rest) == 0
    assert np.diff(ictal).sum() >= 36


def test_the_seizure_of_pn00_3_lasts_a_minute(tmp_path, data_folder):
    shutil.copy(data_folder / "formats/events/Seizures-list-PN00.txt", tmp_path)
    names = ["EEG F8", "EEG T4", "EKG EKG"]
    write(tmp_path / "PN00-3.edf", names, 2509, starttime=time(18, 15, 44))
    eeg = load_siena(tmp_path, 5, channels=["F8-T8", "T8"], background_ratio=None)
    assert eeg.onsets[eeg.target == 1].tolist() == list(range(765, 825, 5))
    assert len(eeg.data) == 2509 // 5
    assert_true_windows(eeg, 2509)


def test_siena_goes_by_the_header_and_sees_through_misspelt_names(tmp_path):
    names = [f"EEG {name}" for name in {*ELECTRODES, *OLD} - {*OLD.values(), "01"}]
    write(tmp_path / "PN06-1.edf", [*names, "EEG O1"], starttime=time(23, 59, 50))
    (tmp_path / "Seizures-list-PN06.txt").write_text(
        "File name: PNO6-1.edf\nRegistration start time: 20.59.50\n"
        "Seizure start time: 00.00.10\nSeizure end time: 00.00.18\n"
    )
    with pytest.warns(UserWarning, match="The header's is used"):
        eeg = load_siena(tmp_path)
    assert eeg.onsets[eeg.target == 1].tolist() == [20, 24]
    assert eeg.groups.tolist() == ["PN06"] * 4
    assert_true_windows(eeg)


def night(folder, name, stages="WWWW1234MRWWW???", late=0):
    write(folder / f"{name}0-PSG.edf", SLEEP, 14 * 30, starttime=time(22))
    marks = [
        edfio.EdfAnnotation(
            30 * i, 30, "Movement time" if stage == "M" else f"Sleep stage {stage}"
        )
        for i, stage in enumerate(stages)
    ]
    scoring = edfio.Edf([], annotations=marks, starttime=time(22, 0, late))
    scoring.write(folder / f"{name}C-Hypnogram.edf")


def test_sleep_is_trimmed_and_names_its_subject_and_night(tmp_path):
    for name in ("SC4001E", "SC4002E", "SC4011E"):
        night(tmp_path / "sleep-cassette", name)
    sleep = load_sleep_edf(tmp_path, wake_margin=60)
    assert sleep.target.tolist() == "W W N1 N2 N3 N3 ? R W W".split() * 3
    assert sleep.groups.tolist() == ["SC400"] * 20 + ["SC401"] * 10
    assert sleep.recordings[10] == "SC4002E0-PSG.edf"
    assert (sleep.onsets[0], sleep.ch_names) == (60, SLEEP)
    assert_true_windows(sleep, 420)
    whole = load_sleep_edf(tmp_path, subjects="SC401", channels="Pz-Oz")
    assert whole.data.shape == (14, 1, 240)


def test_epochs_follow_a_hypnogram_that_starts_later(tmp_path):
    night(tmp_path, "ST7011J", late=40)
    sleep = load_sleep_edf(tmp_path, wake_margin=0)
    assert (sleep.onsets[0], sleep.target[0]) == (160, "N1")
    assert_true_windows(sleep, 420)


def test_nights_that_cannot_be_used_or_compared_are_named(tmp_path):
    night(tmp_path, "SC4001E", "W" * 14)
    with pytest.raises(ValueError, match="no sleep"):
        load_sleep_edf(tmp_path)
    night(tmp_path, "ST7011J")
    with pytest.warns(UserWarning, match="envelope"):
        load_sleep_edf(tmp_path, wake_margin=None)
    (tmp_path / "SC4001EC-Hypnogram.edf").unlink()
    with pytest.warns(UserWarning, match="SC4001E0-PSG.edf is left out.*Hypnogram"):
        assert set(load_sleep_edf(tmp_path).groups) == {"ST701"}


def test_the_cassette_emg_keeps_its_level(tmp_path, data_folder):
    psg = data_folder / "formats/edf/short_psg.edf"
    shutil.copy(psg, tmp_path / "SC4001E0-PSG.edf")
    shutil.copy(data_folder / "formats/hypnograms/SC4001EC-Hypnogram.edf", tmp_path)
    data, peer = load_sleep_edf(tmp_path, wake_margin=None).data, edfio.read_edf(psg)
    assert_allclose(data[:, 0].ravel(), peer.get_signal(SLEEP[0]).data, atol=1e-6)
    assert_allclose(data[:, 3, ::100].ravel(), peer.get_signal(SLEEP[3]).data, 1e-3)
    with pytest.raises(ValueError, match="hold no voltage"):
        load_sleep_edf(tmp_path, channels=["Fpz-Cz", "Temp rectal"], wake_margin=None)
