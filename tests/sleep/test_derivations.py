import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.pipeline import make_pipeline

from skeeg import NightStager, NotchFilter, SleepParameters
from skeeg.datasets import make_polysomnography
from skeeg.io import read_hypnogram
from skeeg.sleep import best_first, choose_derivations, read_night
from skeeg.workflows import choose_channels, stage_recording

from helpers import read_npz, to_mne, write_edf

NIGHT = make_polysomnography(n_epochs=120, sfreq=128, random_state=0)
EEG = np.asarray(NIGHT.data)[:, 0].ravel()
SCORED = dict(list(enumerate(NIGHT.target))[::3])


def choose(eeg="C3", eog="", emg=""):
    found = {"eeg": eeg, "eog": eog, "emg": emg}
    found = {role: names.split(",") if names else [] for role, names in found.items()}
    return {k: ",".join(names) for k, names in choose_derivations(found, "it").items()}


@pytest.mark.parametrize(
    ("stored", "expected"),
    [
        ("Fz,C4,C3,A1,A2", "C3-A2,C4-A1"),
        ("C3-Cz,C4-Cz,M1-Cz,M2-Cz", "C3-M2,C4-M1"),
        ("C3-A1,C4-A2,A1-A2", "C3-A2,C4-A1"),
        ("C3,C3-M2,C4,C4-M1,M1,M2", "C3-M2,C4-M1"),
        ("F3,C3,C4,TP9,TP10", "C3-TP10,C4-TP9"),
        ("C3,A2", "C3-A2"),
        ("F3-LE,C3-LE,C4-LE,T3-LE,T4-LE", "C3-LE,C4-LE"),
        ("A1-A2,C3-A2,C4-A1", "C3-A2,C4-A1"),
        ("F4-M1,C4-M1,O2-M1", "F4-M1,C4-M1,O2-M1"),
        ("F3-M2,F4-M1,O1-M2,O2-M1", "F3-M2,F4-M1"),
        ("C3,C4", "C3,C4"),
        ("Fpz-Cz", "Fpz-Cz"),
    ],
)
def test_the_eeg_is_central_and_against_a_mastoid(stored, expected):
    assert choose(stored)["eeg"] == expected


@pytest.mark.parametrize(
    ("stored", "expected"),
    [
        ("C3-Cz,C4-Cz", "C3-Cz,C4-Cz"),
        ("C3,C4,T3,T4", "C3-T8,C4-T7"),
        ("F3-C3,T3-C3,F4-C4,T4-C4", "C3-T7,C4-T8"),
        ("AF3,AF4,FC5,FC6,O1,O2", "FC5,FC6"),
    ],
)
def test_a_warning_says_where_no_mastoid_can_be_had(stored, expected):
    with pytest.warns(UserWarning, match="No derivation against a mastoid"):
        assert choose(stored)["eeg"] == expected


def test_the_prior_gets_the_same_central_lead_in_any_order():
    names = ["A1-A2", "F4-M1", "C4-M1", "C3-M2", "O2-M1"]
    assert best_first(names)[:2] == best_first(names[::-1])[:2] == ["C3-M2", "C4-M1"]


@pytest.mark.parametrize(
    ("stored", "expected"),
    [
        ("ROC-A1,LOC-A2", "LOC-A2,ROC-A1"),
        ("EOG Right,EOG Left", "EOG Left,EOG Right"),
        ("EOG-R,EOG-L", "EOG-L,EOG-R"),
        ("E2,E1", "E1-M2,E2-M1"),
        ("E1,E2,E2-M2,E1-M2", "E1-M2,E2-M2"),
        ("EOG horizontal", "EOG horizontal"),
    ],
)
def test_the_left_eye_is_first(stored, expected):
    assert choose("C3,C4,M1,M2", stored)["eog"] == expected


@pytest.mark.parametrize(
    ("stored", "expected"),
    [
        ("Left Leg,EMG Chin", "EMG Chin"),
        ("Chin1,Chin2,Chin3", "Chin1-Chin2"),
        ("EMG1,EMG2", ""),
        ("EMG Tibial", ""),
    ],
)
def test_the_emg_is_the_chin(stored, expected):
    assert choose(emg=stored)["emg"] == expected


def test_the_stager_puts_the_central_lead_first():
    raw = to_mne([EEG] * 3, 128, ["F4-M1", "C4-M1", "O2-M1"])
    night = read_night(raw, 0, None, NightStager())
    assert night.epochs.ch_names[night.roles["eeg"][0]] == "C4-M1"


def against_cz():
    """Return C3 and A2, whose difference is the night's EEG, with Cz in both."""
    cz = 2 * np.roll(EEG, 50_000)
    return {"A2": -cz, "C3": EEG - cz}


@pytest.mark.parametrize("eeg", [None, "C3-A2", ["EEG C3:M2"]])
def test_parameters_are_of_the_derivation(eeg):
    x = np.reshape([*against_cz().values()], (2, 120, -1)).swapaxes(0, 1)[:5]
    parameters = SleepParameters(128, eeg=eeg).fit(to_mne(x, 128, ["A2", "C3"]))
    expected = SleepParameters(128).transform(NIGHT.data[:5, 0])
    swapped = to_mne(x[:, ::-1], 128, ["C3", "A2"])
    for X in [swapped] if eeg else [swapped, x]:
        assert_allclose(parameters.transform(X), expected, atol=1e-3)


@pytest.mark.parametrize("eeg", [None, "C3-A2"])
def test_a_night_is_staged_on_the_derivation(tmp_path, eeg):
    file = write_edf(tmp_path / "n.edf", against_cz() | {"ECG": EEG}, 128)
    direct = write_edf(tmp_path / "d.edf", {"C3-A2": EEG}, 128)
    stager = NightStager(None, eeg=eeg, random_state=0).fit([file])
    expected = stager.predict([direct], [SCORED])[0]
    assert (stager.predict([file], [SCORED])[0] == expected).mean() > 0.97
    scored = [SCORED.get(i, "?") for i in range(120)]
    found = stage_recording(file, scored, eeg=eeg, prior="none")
    assert (found.channels["eeg"], found.left_out.keys() & {"A2", "C3"}) == (
        ["C3-A2"],
        set(),
    )
    assert (found.hypnogram == expected).mean() > 0.97


def detach(x, mains, size, epochs):
    rng, x = np.random.default_rng(0), x.copy()
    lead = x[3840 * epochs.start : 3840 * epochs.stop]
    lead[:] = size * np.sin(2 * np.pi * mains * np.arange(len(lead)) / 128)
    lead += rng.normal(0, 2, len(lead)) + rng.normal(0, 1, len(lead)).cumsum()
    return x


def test_a_detached_lead_is_not_staged_behind_a_notch():
    raw = to_mne([detach(EEG, 50, 150, range(40, 60))], 128, ["C3-A2"])
    pipe = make_pipeline(NotchFilter(), NightStager(None, random_state=0)).fit([raw])
    scored = {i: stage for i, stage in SCORED.items() if not 40 <= i < 60}
    with pytest.warns(UserWarning, match="20 epoch.* is detached"):
        (stages,) = pipe.predict([raw], scored=[scored])
    assert np.flatnonzero(stages == "?").tolist() == list(range(40, 60))


def test_a_second_lead_stands_in_for_a_detached_one():
    stager, names = NightStager(None, random_state=0), ["C3-A2", "C4-A1"]
    sound = to_mne([EEG, EEG], 128, names)
    expected = stager.fit([sound]).predict([sound], [SCORED])[0]
    raw = to_mne([detach(EEG, 60, 150, range(40, 60)), EEG], 128, names)
    with pytest.warns(UserWarning, match="In 20 epoch.* detached. They are staged"):
        assert_array_equal(stager.predict([raw], [SCORED])[0], expected)


class TestRealFiles:
    @pytest.mark.parametrize(
        ("name", "expected"),
        [
            ("chin_numbered", "C3:A2 C4:A1; EOG1:A2 EOG2:A1; EMG1:EMG3"),
            ("prefixed_names", "PSG_C3 PSG_C4; PSG_EOG; PSG_EMG"),
            ("eyes_twice", "C4:M1 C3:M2; E1:M2 E2:M1; "),
            ("second_eeg", "EEG(sec) EEG; EOG(L) EOG(R); EMG"),
        ],
    )
    def test_an_export_gives_its_channels(self, data_folder, name, expected):
        roles = choose_channels(data_folder / f"formats/exports/{name}.edf", "sleep")
        assert "; ".join(map(" ".join, roles.values())) == expected

    @pytest.mark.slow
    @pytest.mark.parametrize("name", ["ears_first", "against_cz"])
    def test_an_export_gives_its_stages(self, data_folder, name):
        folder = data_folder / "formats" / "exports"
        file, true = folder / f"{name}.edf", read_hypnogram(folder / "night_stages.txt")
        stager = NightStager("yasa", random_state=0).fit([file])
        for stages in (stage_recording(file).hypnogram, stager.predict([file])[0]):
            assert (stages == "N3").sum() == 34
            assert (stages == true).mean() == pytest.approx(0.79, abs=0.01)

    @pytest.mark.slow
    def test_the_absence_child_sleeps_until_the_note_awake(self, data_folder):
        stages = stage_recording(data_folder / "clinical/absence_child.edf").hypnogram
        assert ((stages == "W") == (stages.index > 899)).mean() >= 0.9
        assert "R" not in set(stages)

    @pytest.mark.slow
    @pytest.mark.filterwarnings("ignore:.*(rough guess|is detached)")
    @pytest.mark.parametrize(("mains", "size"), [(50, 80), (60, 1000)])
    def test_a_detached_hour_is_not_staged(self, data_folder, mains, size):
        x = 100 * read_npz(data_folder / "sleep" / "ucddb018_eeg.npz")["eeg"]
        night = [detach(x, mains, size, range(300, 420))[np.newaxis]]
        (stages,) = NightStager(None, sfreq=128).fit(night).predict(night)
        assert (stages[300:420] == "?").mean() >= 0.95
        assert (np.delete(stages, range(300, 420)) == "?").mean() <= 0.01
