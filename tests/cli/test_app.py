import re
import subprocess
import sys

import pytest
from sklearn.utils import Bunch

import skeeg
from skeeg.cli import _printing
from skeeg.datasets import load_bonn, make_seizures


def accuracies(output):
    rows = re.findall(r"^(\S.*?) +([01]\.\d{3}) ", output, re.MULTILINE)
    return {name: float(score) for name, score in rows}


@pytest.mark.slow
def test_compare_seizure_says_simulated_and_shows_baselines(command, monkeypatch):
    def fewer(*_, random_state):  # .ci/package runs the whole
        return make_seizures(10, 20, n_channels=4, random_state=random_state)

    monkeypatch.setattr("skeeg.workflows.comparisons._seizure.make_seizures", fewer)
    status, output, _ = command("compare", "seizure")
    scores = accuracies(output)
    assert status == 0
    assert "SIMULATED" in output
    assert f"'{max(list(scores)[:11], key=scores.get)}' has the best accuracy" in output
    assert scores["baseline: commonest class"] == 0.6
    assert 0.6 < scores["entropy + SVM"] < 1
    assert {"entropy + kNN, sparrow", "MFO-ESN (12 tries) + SVM"} < set(scores)


@pytest.mark.slow
def test_compare_spikewave_beats_its_baselines(command):
    status, output, _ = command("compare", "spikewave")
    scores = accuracies(output)
    assert (status, "SIMULATED" in output, "index error" in output) == (0, True, True)
    assert scores["morphology, tuned (100 tries)"] > scores["baseline: one template"]


@pytest.mark.slow
def test_compare_sleep_shows_the_papers_five_baselines(command):
    status, output, _ = command("compare", "sleep")
    scores = accuracies(output)
    assert (status, "SIMULATED" in output) == (0, True)
    assert sum(name.startswith("baseline") for name in scores) == 5
    assert (
        1 > scores["rules, context, Viterbi"] > scores["rules, the paper's way"] > 0.5
    )


@pytest.mark.slow
def test_compare_postictal_beats_the_amplitude_rule(command):
    status, output, _ = command("compare", "postictal")
    scores = accuracies(output)
    assert (status, "SIMULATED" in output) == (0, True)
    assert scores["plus EMD"] > scores["baseline: the 10 µV rule"] + 0.1


def test_compare_alone_runs_every_task(command, monkeypatch):
    seen = []
    monkeypatch.setattr(
        "skeeg.workflows.compare_task",
        lambda name, *_, **__: Bunch(name=name, events=None),
    )
    monkeypatch.setattr(
        _printing, "comparison", lambda _, found: seen.append(found.name)
    )
    assert command("compare")[0] == 0
    assert seen == ["seizure", "spikewave", "sleep", "postictal"]


def test_a_task_with_no_real_data_says_so(command, tmp_path):
    assert "Leave out --data" in command("compare", "spikewave", "--data", tmp_path)[0]


@pytest.mark.slow
def test_compare_on_bonn_says_real(command, data_folder, monkeypatch):
    def every_third(path):
        bonn = load_bonn(path)
        return Bunch(data=bonn.data[::3], target=bonn.target[::3], sfreq=bonn.sfreq)

    monkeypatch.setattr("skeeg.workflows.comparisons._seizure.load_bonn", every_third)
    status, output, _ = command("compare", "seizure", "--data", data_folder / "bonn")
    assert status == 0
    assert "Real EEG" in output
    assert "SIMULATED" not in output
    assert accuracies(output)["entropy + SVM"] > 0.9


def test_an_unknown_task_lists_the_known(command):
    status, _, errors = command("compare", "dreams")
    assert status == 2
    assert "seizure" in errors


def test_data_needs_a_task(command, tmp_path):
    assert "needs a task" in command("compare", "--data", tmp_path)[0]


def test_version(command):
    assert command("--version")[:2] == (0, f"skeeg {skeeg.__version__}\n")


def test_a_wrong_folder_gives_one_line_and_no_traceback(tmp_path):
    arguments = [
        sys.executable,
        "-m",
        "skeeg",
        "compare",
        "seizure",
        "--data",
        tmp_path,
    ]
    done = subprocess.run(arguments, capture_output=True, text=True)
    assert done.returncode == 1
    assert re.fullmatch(r"skeeg: .* lacks Z001\.txt.*\n", done.stderr)
