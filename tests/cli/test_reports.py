"""Each command's page, as a real browser shows it."""

import html
import os
import re
import shutil
import subprocess
from pathlib import Path

import edfio
import numpy as np
import pandas as pd
import pytest
from matplotlib.image import imread

import skeeg
from skeeg.datasets import make_polysomnography, make_spike_waves
from skeeg.workflows import find_seizures, measure_spike_waves

from helpers import write_edf

PATIENT = edfio.Patient(code="Q7654", name="Zyxwv", additional=["Qwert"])
QUIET = "gpu quic background-networking component-update sync"


@pytest.fixture
def browse(tmp_path):
    """Return a page's text and number of figures, having checked how it is drawn."""
    if not (browser := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("chromium is not on the PATH")
    flags = ["--headless", "--no-first-run", f"--user-data-dir={tmp_path / 'profile'}"]
    flags += [f"--disable-{name}" for name in QUIET.split()]
    flags += ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
    flags += ["--window-size=1100,2200", f"--screenshot={tmp_path / 'shot.png'}"]

    def look(page):
        command = [browser, *flags, "--dump-dom", Path(page).absolute().as_uri()]
        dom = subprocess.run(command, capture_output=True, check=True, timeout=120)
        dom = dom.stdout.decode()
        tags = set(re.findall(r"<([a-z0-9]+)", dom))
        assert not tags & {"script", "link", "iframe", "b", "i"}
        sources = re.findall(r'<img [^>]*src="(.{22})', dom)
        assert set(sources) <= {"data:image/png;base64,"}
        # Only figures have any colour, so the browser has drawn them.
        assert (
            np.ptp(imread(tmp_path / "shot.png")[..., :3], axis=2) > 0.6
        ).sum() > 200
        text = " ".join(html.unescape(re.sub("<[^>]*>", " ", dom)).split())
        assert not re.search("Q7654|Zyxwv|Qwert", Path(page).read_text("utf-8"))
        assert f"skeeg {skeeg.__version__}" in text
        return text, len(sources)

    return look


@pytest.fixture
def spiking():
    eeg = make_spike_waves(1, 1, length=120, index=50, random_state=0)
    x = eeg.data[0, 0].copy()
    x[256 * 40 : 256 * 50], x[256 * 100] = 0, 5000
    channels = {"<b>C3": x, "ECG": np.random.default_rng(0).normal(0, 90, len(x))}
    notes = [edfio.EdfAnnotation(10, 5, "BAD <i>lead")]
    return write_edf(
        Path("<i>&.edf"), channels, 256, patient=PATIENT, annotations=notes
    )


@pytest.mark.slow
def test_swi_shows_what_it_counted_and_what_it_left_out(command, browse, spiking):
    status, output, _ = command(
        "swi", spiking, "--report", "p.html", "--events", "e.csv"
    )
    text, n_figures = browse("p.html")
    assert (status, n_figures) == (0, 2 + 5 + 3)
    assert "Spike-wave index: <i>&.edf" in text
    assert " ".join(re.search(r" all .*", output)[0].split()) in text
    assert "ECG ECG" in text
    assert "annotated as bad 5.0 10-15" in text
    assert re.search(r"Over 1000(\.0)? µV 1\.\d 99\.5-100\.5", text)
    assert "Flat 10.0 40-50" in text
    events = pd.read_csv("e.csv")
    least = events.loc[events["confidence"].idxmin()]
    assert f"Doubtful: {least.onset:.2f} s in <b>C3" in text


def test_the_call_on_a_page_repeats_its_result(spiking):
    options = {"hypnogram": ["W", "N2", "N2", "N3"], "channels": "<b>C3"}
    first = measure_spike_waves(spiking, report="p.html", **options)
    page = Path("p.html").read_text("utf-8")
    again = eval(html.unescape(re.findall("(?s)<pre>(.*?)</pre>", page)[-1]))
    pd.testing.assert_frame_equal(again.table, first.table)
    assert "<td>Not scored as NREM</td><td>25.0</td><td>0-10, 15-30</td>" in page


@pytest.mark.slow
def test_stage_shows_the_rules_the_doubts_and_its_warnings(command, browse):
    night = make_polysomnography(1, 80, sfreq=100, random_state=1)
    eeg = night.data[:, 0].copy()
    eeg[20:22] = 0
    file = write_edf(Path("n.edf"), {"C3-A2": eeg.ravel()}, 100, patient=PATIENT)
    status, _, errors = command("stage", file, "--report", "p.html", "--out", "h.csv")
    text, _ = browse("p.html")
    assert status == 0
    assert "flat or clipped" in errors
    for line in errors.splitlines():
        assert line.removeprefix("skeeg: warning: ")[:40] in text
    assert "Flat 60.0 600-660" in text
    assert re.search(r"N2, if .* spindle.* yasa \d", text)
    table = pd.read_csv("h.csv")
    least = table.loc[table["confidence"].idxmin()]
    assert f"Doubtful: {least.stage} at {least.onset:g} s" in text


@pytest.mark.slow
def test_seizures_shows_each_event_and_the_nearest_miss(
    command, browse, record, seizure_model
):
    options = "--load", seizure_model, "--report", "p.html"
    assert command("seizures", record("a.edf"), *options)[0] == 0
    text, n_figures = browse("p.html")
    assert n_figures == 3
    assert re.search(r"No background yet 20.0 0-20 .* Found: from 1[01]\d s", text)
    assert "The nearest miss" in text


@pytest.mark.slow
def test_pges_shows_the_traces_after_each_seizure(command, browse, record, pges_model):
    ends = "--seizure-end", "20", "--seizure-end", "140"
    options = "--load", pges_model, "--length", "30", "--report", "p.html"
    assert command("pges", record("a.edf"), *ends, *options)[0] == 0
    text, n_figures = browse("p.html")
    assert n_figures == 4
    assert re.search("Only 2 channel.* ends at 20 s.* ends at 140 s", text)


@pytest.mark.slow
def test_real_eeg_needs_no_other_flag(command, psg):
    for name in ("swi", "stage"):
        assert command(name, psg, "--report", f"{name}.html")[0] == 0
    page = Path("swi.html").read_text("utf-8")
    assert "No complexes were found" in page
    assert page.count("<figcaption>At random: from") == 3


def test_a_page_is_checked_before_the_work(refusal, spiking):
    assert "--report must end in .html" in refusal("swi", spiking, "--report", "p.pdf")
    Path("p.html").write_text("mine")
    assert "--overwrite" in refusal("swi", spiking, "--report", "p.html")
    assert Path("p.html").read_text() == "mine"


def test_lost_time_has_its_true_reason(seizure_model):
    x = np.random.default_rng(0).normal(0, 20, 128 * 203)
    x[128 * 100 : 128 * 140] *= 0.1
    x[128 * 100 : 128 * 140] += 300 * np.sin(2 * np.pi * 50 * np.arange(5120) / 128)
    y = np.r_[np.zeros(128 * 30), x[128 * 30 :]]
    file = write_edf(Path("a.edf"), {"C3": x, "C4": y}, 128)
    find_seizures(file, load=seizure_model, report="p.html")
    text = re.sub(r"(<[^>]*>|\s)+", " ", Path("p.html").read_text("utf-8"))
    assert "Less than a window, at the end 3.0 200-203 Detached 40.0 100-140" in text
    assert "No background yet 20.0 0-20" in text
    assert "C3, C4 detached 40.0 1 100.0 C4 flat 30.0 1 0.0" in text
    assert "Flat" not in text


def left_out_of(page):
    text = re.sub(r"(<[^>]*>|\s)+", " ", Path(page).read_text("utf-8"))
    return re.search("Left out (.*) A fault costs", text)[1]


def detach(x, start, stop, sfreq):
    """Replace seconds of a signal with the mains hum of a lead that has come off."""
    hum = 300 * np.sin(2 * np.pi * 50 * np.arange((stop - start) * sfreq) / sfreq)
    x[start * sfreq : stop * sfreq] = np.random.default_rng(0).normal(hum, 2)


@pytest.mark.slow
def test_swi_does_not_blame_a_channel_outside_the_focus(command):
    eeg = make_spike_waves(1, 1, length=300, index=50, random_state=0)
    x, others = (
        eeg.data[0, 0].copy(),
        np.random.default_rng(0).normal(0, 20, (2, 76800)),
    )
    detach(x, 100, 130, 256)
    others[:, 256 * 90 : 256 * 140] = 0
    file = write_edf(Path("a.edf"), {"C3": x, "O1": others[0], "O2": others[1]}, 256)
    assert command("swi", file, "--report", "p.html")[0] == 0
    assert "Detached 30.0 100-130" in left_out_of("p.html")
    assert "Flat" not in left_out_of("p.html")


@pytest.mark.slow
def test_stage_does_not_blame_the_eyes_for_lost_eeg(command):
    night = make_polysomnography(1, 80, sfreq=128, random_state=1)
    eeg, left, right = np.hstack(night.data)[:3]
    detach(eeg, 600, 660, 128)
    left[128 * 570 : 128 * 690] = right[128 * 570 : 128 * 690] = 0
    file = write_edf(Path("a.edf"), {"C3-A2": eeg, "LOC": left, "ROC": right}, 128)
    assert command("stage", file, "--report", "p.html")[0] == 0
    assert "Detached 60.0 600-660" in left_out_of("p.html")
    assert "Flat" not in left_out_of("p.html")


@pytest.mark.slow
def test_pges_does_not_blame_one_lead_of_many(command, pges_model):
    x = np.random.default_rng(0).normal(0, 1.5, (4, 128 * 120))
    x[:, : 128 * 20] *= 30
    x[:3, 128 * 50 :] = 0
    detach(x[3], 0, 120, 128)
    detach(x[0], 80, 120, 128)
    detach(x[1], 80, 120, 128)
    file = write_edf(Path("a.edf"), dict(zip("abcd", x, strict=True)), 128)
    options = "--seizure-end", 20, "--load", pges_model, "--report", "p.html"
    assert command("pges", file, *options)[0] == 0
    assert "Detached 40.0 80-120 Flat 30.0 50-80" in left_out_of("p.html")
