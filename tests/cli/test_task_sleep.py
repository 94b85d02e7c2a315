import edfio
import pytest

from skeeg.datasets import make_polysomnography

from helpers import write_edf

NAMES = {"EEG Fpz-Cz": 0, "EEG Pz-Oz": 0, "EOG horizontal": 1, "EMG submental": 3}
CODES = {"W": "W", "N1": "1", "N2": "2", "N3": "3", "R": "R"}


@pytest.mark.slow
def test_a_sleep_edf_folder_is_compared_night_by_night(command, tmp_path):
    for subject, seed in (("ST701", 1), ("ST702", 105)):
        psg = make_polysomnography(n_epochs=400, sfreq=100, random_state=seed)
        channels = {name: psg.data[:, c].ravel() for name, c in NAMES.items()}
        write_edf(tmp_path / f"{subject}1J0-PSG.edf", channels, 100)
        notes = [
            edfio.EdfAnnotation(30 * i, 30, f"Sleep stage {CODES[stage]}")
            for i, stage in enumerate(psg.target)
        ]
        edfio.Edf([], annotations=notes).write(tmp_path / f"{subject}1JP-Hypnogram.edf")
    status, output, _ = command("compare", "sleep", "--data", tmp_path)
    assert status == 0
    assert "of Sleep-EDF: 2 night(s)" in output
    assert float(output.split("rules, context, Viterbi")[1].split()[0]) > 0.7
