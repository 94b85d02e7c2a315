"""Postictal suppression behind a heartbeat, and after a seizure's end marked early.

The EEG is real and the suppression is made, by turning its start down. Every third
patient of each data set was set aside until the design was done.
"""

from fractions import Fraction
from functools import cache
from itertools import islice

import numpy as np
import pandas as pd
from _common import DATA, as_raw, children, print_setting
from _tables import QUICK, report
from postictal_real import (
    FEATURES,
    RULE,
    amplitude,
    bipolar,
    normal_minutes,
    train_on_simulation,
)
from scipy.signal import resample_poly

import skeeg
from skeeg.datasets import make_postictal

ABSENCE_CHILD = DATA / "clinical" / "absence_child.edf"
RATES = 128, 200, 256, 500
SHAPES = "Gaussian", "biphasic", "PQRST", "real"


def resample(x, old, new):
    ratio = Fraction(new, old)
    return resample_poly(x, ratio.numerator, ratio.denominator, axis=-1, padtype="line")


def people():
    """Yield whether each is set aside, their µV in two montages, and the rate."""
    names = np.load(next(DATA.glob("children/*.npz")))["channels"].tolist()
    for i, x in enumerate(children()):
        x = x * (20, 30, 45)[i // 3 % 3]
        yield i % 3 == 2, (bipolar(as_raw(x, 128, names)), x), 128
    for i, file in enumerate(sorted(DATA.glob("resting/*.npz"))):
        stored = np.load(file)
        x = stored["signals"] * stored["microvolts"]
        yield i % 3 == 2, (bipolar(as_raw(x, 250, stored["channels"].tolist())), x), 250


def draw_eeg(rng, montages, old):
    """Return up to 90 s in either montage, and the rate that it was brought to."""
    x, sfreq = montages[rng.integers(2)][:, : 90 * old], int(rng.choice(RATES))
    x = x[:, : x.shape[1] // old * old]
    return resample(x - x.mean(axis=1, keepdims=True), old, sfreq), sfreq


def suppress(rng, x, sfreq):
    """Turn the first 10-60 s down to 3-9 µV, and return how many."""
    end = int(rng.integers(10, min(60, x.shape[1] // sfreq - 10) + 1))
    x, start = x.copy(), slice(end * sfreq)
    x[:, start] *= rng.uniform(3, 9) / amplitude(x[:, start], sfreq)
    return x, end


@cache
def real_ecg():
    raw = skeeg.io.read_recording(ABSENCE_CHILD, ["ECG X1"])
    return skeeg.BandPassFilter(200, h_freq=70).transform(1e6 * raw.get_data())[0]


def wave(t, centre, width):
    return np.exp(-0.5 * ((t - centre) / width) ** 2)


def draw_heartbeat(rng, shape, n_times, sfreq):
    """Return a heartbeat with peaks of 1; unless real, at 50-170 a minute."""
    if shape == "real":
        ecg = resample(real_ecg()[200 * rng.integers(700) :][:40_000], 200, sfreq)
        seconds = np.abs(ecg[: 90 * sfreq]).reshape(90, -1)
        return ecg[:n_times] / np.median(seconds.max(axis=1))
    t, out = np.arange(n_times) / sfreq, np.zeros(n_times)
    rate, width = rng.uniform(50, 170), rng.uniform(0.008, 0.02)
    rates = rate, np.clip(rate * rng.choice([1, 0.75, 1.2]), 50, 170)
    jitter, beat = rng.choice([0, 0.03, 0.1]), -rng.random()
    while beat < t[-1] + 1:
        interval = 60 / np.interp(beat, t[[0, -1]], rates)
        near = slice(*t.searchsorted([beat - 0.4, beat + 0.7]))
        lag = t[near] - beat
        form = wave(lag, 0, width)
        if shape == "biphasic":
            form *= -1.65 * lag / width
        elif shape == "PQRST":
            form += 0.12 * wave(lag, -0.16, 0.025) - 0.1 * wave(lag, -0.03, 0.01)
            form += 0.3 * wave(lag, 0.28 * interval**0.5, 0.05)
            form -= 0.25 * wave(lag, 0.035, 0.012)
        out[near] += form * (1 + jitter * np.sin(1.7 * beat))
        beat += interval * (1 + jitter * rng.normal())
    return out


def draw_gains(rng, n_channels):
    """Return the same size in all channels, or a field, or random sizes and signs."""
    fields = np.ones(n_channels), np.linspace(-0.5, 1, n_channels)
    return (*fields, rng.uniform(-1, 1, n_channels))[rng.integers(3)][:, np.newaxis]


def with_ecg(x, sfreq, ecg):
    names = [f"EEG {i}" for i in range(len(x))]
    return as_raw(np.vstack([x, ecg]), sfreq, [*names, "ECG"])


def heartbeat_cases(rng, montages, old):
    """Yield the kind of case, the true duration, and the recording."""
    for shape in SHAPES:
        normal, sfreq = draw_eeg(rng, montages, old)
        x, end = suppress(rng, normal, sfreq)
        heart = draw_heartbeat(rng, shape, x.shape[1], sfreq)
        artifact = draw_gains(rng, len(x)) * heart
        noise, size = rng.normal(size=len(heart)), rng.uniform(5, 30)
        faulty = (0 * noise, 200 * noise, 300 * (heart + noise / 2))[rng.integers(3)]
        yield "no heartbeat", end, as_raw(x, sfreq)
        yield "5-30 µV", end, as_raw(x + size * artifact, sfreq)
        x = x + 30 * artifact
        yield "30 µV", end, as_raw(x, sfreq)
        yield "30 µV, with an ECG", end, with_ecg(x, sfreq, 800 * heart + 10 * noise)
        yield "30 µV, with a flat or noisy ECG", end, with_ecg(x, sfreq, faulty)
        if shape == "real":
            yield "30 µV, the real ECG alone", end, as_raw(x, sfreq)
        if shape in SHAPES[2:]:
            normal, artifact = normal[:, : 60 * sfreq], 30 * artifact[:, : 60 * sfreq]
            low = normal * 20 / amplitude(normal, sfreq)
            yield "no suppression, 30 µV", 0, as_raw(normal + artifact, sfreq)
            yield "EEG of 20 µV, no heartbeat", 0, as_raw(low, sfreq)
            yield "EEG of 20 µV, 30 µV", 0, as_raw(low + artifact, sfreq)


def discharge_cases(rng, montages, old):
    """Yield made activity on a background that is suppressed throughout."""
    x, sfreq = draw_eeg(rng, montages, old)
    x = x[:, : 40 * sfreq] * 5 / amplitude(x, sfreq)
    t = np.arange(x.shape[1]) / sfreq
    for low, high in (20, 50), (50, 150):
        period, width = 1 / rng.uniform(0.8, 2.5), rng.uniform(0.015, 0.06)
        lag, fast = t % period, t % (1 / rng.uniform(2, 3.5))
        sharp = wave(lag, 0.15, width) - 0.4 * wave(lag, 0.15 + 3 * width, 2 * width)
        forms = {
            "periodic discharges": sharp,
            "spike-and-wave": wave(fast, 0.04, 0.012) + 0.8 * wave(fast, 0.17, 0.05),
            "rhythmic delta": np.sin(2 * np.pi * t / period),
        }
        for name, form in forms.items():
            y = x + rng.uniform(low, high) * rng.uniform(0.5, 1, (len(x), 1)) * form
            yield f"{name}, {low}-{high} µV", 0, as_raw(y, sfreq)
            if name == "periodic discharges" and low == 20:
                ecg = 800 * draw_heartbeat(rng, "PQRST", len(t), sfreq)
                yield (
                    f"{name}, {low}-{high} µV, with an ECG",
                    0,
                    with_ecg(y, sfreq, ecg),
                )


@cache
def seizures():
    """Return whether each is set aside, its source, and its bipolar µV and rate."""
    found = []
    index = pd.read_csv(DATA / "siena" / "index.csv").query("label == 'ictal'")
    aside = sorted(set(index.patient))[2::3]
    for row in index.query("duration_s >= 25").itertuples():
        x = bipolar(DATA / "siena" / row.file)
        found.append((row.patient in aside, "Siena", x[:, 2500:], 500))
    index = pd.read_csv(DATA / "chbmit_clips" / "index.csv").query("label == 'seizure'")
    for row in index.itertuples():
        x = np.load(DATA / "chbmit_clips" / row.file)[:18]
        found.append((row.patient == "chb03", "CHB-MIT", x, 256))
    raw = skeeg.io.read_recording(ABSENCE_CHILD)
    marks = [a["onset"] for a in raw.annotations if a["description"].startswith("SZ")]
    for i, (start, stop) in enumerate(np.reshape(marks, (-1, 2))):
        x = bipolar(raw.copy().crop(start, stop - 1))
        found.append((i == 2, "absences", x, 200))
    return found


def draw_lead_in(rng, source, is_aside, n_channels, sfreq):
    """Return 2-20 s of a seizure, or as much as there is of it."""
    n_times = round(rng.uniform(2, 20) * sfreq)
    if source == "made rhythms":
        phase = 2 * np.pi * rng.uniform(2, 12) * np.arange(n_times) / sfreq
        shifts, sizes = rng.uniform(0.5, 1, (2, n_channels, 1))
        return rng.uniform(50, 300) * sizes * np.sin(phase + 6 * shifts)
    choices = [s[2:] for s in seizures() if s[:2] == (is_aside, source)]
    x, old = choices[rng.integers(len(choices))]
    x = resample(x[np.arange(n_channels) % len(x)], old, sfreq)
    x = x[:, rng.integers(max(1, x.shape[1] - n_times)) :][:, :n_times]
    return x - x.mean(axis=1, keepdims=True)


def early_cases(rng, montages, old, is_aside):
    """Yield the kind of case, the true duration, and the recording."""
    for source in "Siena", "CHB-MIT", "absences", "made rhythms":
        normal, sfreq = draw_eeg(rng, montages, old)
        x, end = suppress(rng, normal, sfreq)
        lead_in = draw_lead_in(rng, source, is_aside, len(x), sfreq)
        yield source, end, as_raw(np.hstack([lead_in, x]), sfreq)
        y = np.hstack([lead_in, normal[:, : 40 * sfreq]])
        kind = "made rhythms" if source == "made rhythms" else "real seizures"
        yield f"{kind}, then normal EEG", 0, as_raw(y, sfreq)


def judge(detector, cases, is_aside):
    """Yield what the detector and the rule say of each case, beside the truth."""
    for kind, end, raw in cases:
        for name, table in (
            ("detector", detector.duration_table(FEATURES.transform([raw]))),
            ("rule", RULE.duration_table([raw])),
        ):
            found = table.iloc[0]
            is_bound = found.ending == "hidden"
            is_false = found.delay > 0 and found.duration > 0
            yield {
                "kind": kind,
                "by": name,
                "part": "set aside" if is_aside else "designed on",
                "right": abs(found.duration - end) <= 5 and not is_bound,
                "bound": is_bound and found.duration <= end <= found.at_most,
                "fault": found.at_most == 0 if end else is_false,
            }


def without_suppression(detector):
    """Judge normal minutes, and simulated recoveries that come in bursts."""
    for _, is_aside, _, x, sfreq in islice(normal_minutes(), 6 if QUICK else None):
        yield from judge(detector, [("normal minutes", 0, as_raw(x, sfreq))], is_aside)
    for seed in range(100, 101 if QUICK else 112):
        eeg = make_postictal(60, length=45, random_state=seed)
        chosen = eeg.data[(eeg.target == 0) & (eeg.brain.recovery == "intermittent")]
        cases = [("simulated bursts", 0, as_raw(x, eeg.sfreq)) for x in chosen]
        yield from judge(detector, cases, seed % 3 == 2)


def tabulate(rows, scores):
    """Give the detector's shares in each group of people, and the rule's in all."""
    table = pd.DataFrame(rows)
    table.loc[table["by"] == "rule", "part"] = "rule"
    means = table.groupby(["kind", "part"], sort=False)[scores].mean()
    cells = means.map("{:.2f}".format).agg(" / ".join, axis=1).unstack(sort=False)
    counts = table[table["part"] == "rule"].groupby("kind").size()
    cells = cells[["designed on", "set aside", "rule"]].assign(cases=counts)
    return cells.rename_axis(None)


if __name__ == "__main__":
    print_setting("mne")
    detector, hearts, early = train_on_simulation(0), [], []
    for i, (is_aside, *eeg) in enumerate(islice(people(), 3 if QUICK else None)):
        rng = np.random.default_rng(i)
        hearts += judge(detector, heartbeat_cases(rng, *eeg), is_aside)
        hearts += judge(detector, discharge_cases(rng, *eeg), is_aside)
        early += judge(detector, early_cases(rng, *eeg, is_aside), is_aside)
    early += without_suppression(detector)
    report("postictal_heartbeat", tabulate(hearts, ["right"]))
    report("postictal_early", tabulate(early, ["right", "bound", "fault"]))
