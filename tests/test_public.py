"""What users' programs and files rely on. A difference here is a break, or an addition.

For an addition, write the list anew with: python tests/test_public.py
Files in stored/ were written by released versions, and must never be changed.
"""

import inspect
from pathlib import Path

import numpy as np
import pytest
import typer
from numpy.testing import assert_allclose

import skeeg
from skeeg.cli._app import app
from skeeg.io import read_events, read_hypnogram

HERE = Path(__file__).parent


def signature(function):
    found = inspect.signature(function)
    bare = [p.replace(annotation=p.empty) for p in found.parameters.values()]
    return str(found.replace(parameters=bare, return_annotation=found.empty))


def describe(name, value):
    if not (inspect.isclass(value) or inspect.isfunction(value)):
        yield name
        return
    yield name + signature(value)
    if inspect.isclass(value):
        for key, method in inspect.getmembers(value, inspect.isroutine):
            is_ours = (getattr(method, "__module__", None) or "").startswith("skeeg")
            if is_ours and not key.startswith("_"):
                yield f"{name}.{key}{signature(method)}"


def public_surface():
    for name in skeeg.__all__:
        yield f"skeeg.{name}"
        if inspect.ismodule(package := getattr(skeeg, name)):
            for key in package.__all__:
                yield from describe(f"skeeg.{name}.{key}", getattr(package, key))
    for name, command in typer.main.get_command(app).commands.items():
        for parameter in command.params:
            yield f"skeeg {name} {' '.join(parameter.opts)}"


def test_the_public_names_and_signatures_are_as_pinned():
    pinned = (HERE / "public.txt").read_text("utf-8").splitlines()
    assert sorted(public_surface()) == pinned


def test_version_1_of_a_spike_wave_detector_opens():
    detector = skeeg.MorphologySWIDetector.load(HERE / "stored/detector_1.json")
    assert (detector.channels_, detector.spike_width) == (("C4",), 0.08)
    assert (detector.upper_threshold_, detector.lower_threshold_) == (90, -20)
    x = np.zeros((1, 2, 2500))
    x[0, 1, 500:590] = -np.r_[200 * np.bartlett(15), 150 * np.hanning(75)]
    assert_allclose(detector.predict(x)[0], [[2, 2.36]], atol=0.06)


def test_version_2_of_a_spike_wave_detector_opens():
    detector = skeeg.MorphologySWIDetector.load(HERE / "stored/detector_2.json")
    x = np.random.default_rng(0).normal(0, 8, (1, 2, 2500))
    for start in (500, 1500):
        x[0, 1, start : start + 90] -= np.r_[60 * np.bartlett(15), 40 * np.hanning(75)]
    assert (detector._focus[0], detector.pit_input) == (1, "signal")
    assert_allclose(detector.predict(x)[0], [[2, 2.36], [6, 6.36]], atol=0.06)


def test_version_3_of_a_spike_wave_detector_opens():
    detector = skeeg.MorphologySWIDetector.load(HERE / "stored/detector_3.json")
    eeg = skeeg.datasets.make_spike_waves(
        1, 4, ch_names="10-20", index=40, random_state=2
    )
    assert detector._spatial_filter.shape == (19,)
    assert detector.score(eeg.data[2:], eeg.target[2:]) > 0.9


@pytest.mark.parametrize(
    ("version", "onset", "expected"),
    [(1, 52, [-2.577, 1.799]), (2, 52, [-3.687, 3.505]), (3, 48, [-4.158, 5.536])],
)
def test_each_version_of_a_seizure_detector_opens(version, onset, expected):
    detector = skeeg.SeizureDetector.load(HERE / f"stored/seizures_{version}.json")
    t = np.arange(64 * 80) / 64
    x = np.random.default_rng(1).normal(0, 30, (1, len(t)))
    x += 120 * (t >= 48) * np.sin(2 * np.pi * 5 * t)
    assert detector.predict([x])[0].tolist() == [[onset, 80]]
    scores = detector.score_samples([x])[0]["score"]
    assert_allclose(scores.iloc[[8, -1]], expected, atol=0.01)


def test_version_1_of_a_stager_opens():
    stager = skeeg.SymbolicFusionStager.load(HERE / "stored/stager_1.json")
    assert stager.thresholds_["source"].tolist() == ["scored", "dropped", "scored"]
    F = np.outer([4, 7, 12], np.arange(9) == 8)
    assert stager.predict(F).tolist() == ["R", "R", "W"]


def test_version_2_of_a_stager_opens():
    stager = skeeg.SymbolicFusionStager.load(HERE / "stored/stager_2.json")
    assert (stager.mutation, stager.population_factor) == (0.7, 3)
    F = 30 * (np.arange(9) == 5) + np.outer([4, 12], np.arange(9) == 8)
    assert stager.predict(F).tolist() == ["R", "W"]


def test_version_1_of_an_event_table_opens():
    events = read_events(HERE / "stored/events_1.csv")
    assert events[["onset", "duration"]].to_numpy().tolist() == [[1.5, 0.25], [9, 2]]
    assert events["label"].tolist() == ["=spike", "sz"]


def test_a_hypnogram_of_the_command_opens():
    stages = read_hypnogram(HERE / "stored/hypnogram_1.csv")
    assert stages.to_dict() == {0: "W", 30: "?", 60: "N2"}


def test_a_table_of_a_later_version_is_refused(tmp_path):
    text = (HERE / "stored/hypnogram_1.csv").read_text().replace(",1\n", ",2\n")
    (tmp_path / "later.csv").write_text(text)
    with pytest.raises(ValueError, match=r"line 2.*Upgrade skeeg"):
        read_hypnogram(tmp_path / "later.csv")


if __name__ == "__main__":
    (HERE / "public.txt").write_text(
        "\n".join(sorted(public_surface())) + "\n", "utf-8"
    )
