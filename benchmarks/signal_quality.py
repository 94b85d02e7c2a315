"""The faults that are found in real EEG: as recorded, and with faults made in it.

Every third patient was set aside while the limits were chosen. The night, the absence
child and the newborn are one patient each, and were designed on.
"""

import warnings
from collections import defaultdict

import numpy as np
import pandas as pd
from _common import named_eeg, night, print_setting
from _tables import QUICK, report
from scipy.signal import butter, lfilter, sosfiltfilt

from skeeg import NightStager
from skeeg.preprocessing import signal_quality

NEW = ["detached", "popping", "bridged"]
PARTS = "designed on", "set aside"


def seconds_of(x, sfreq, names):
    """Return each channel's fault in each second, or an empty string."""
    table = signal_quality(x, sfreq=sfreq, ch_names=names)
    found = np.full((len(x), x.shape[1] // sfreq), "", "U8")
    for channel, onset, duration, reason in table.to_numpy():
        row = names.index(channel) if names else channel
        found[row, round(onset) : round(onset + duration)] = reason
    return found


def hum(x, sfreq, hertz, size):
    return size * np.sin(2 * np.pi * hertz * np.arange(x.shape[-1]) / sfreq + 1)


def real_eeg():
    """Tabulate the percentage of channel time with each verdict."""
    rng, found = np.random.default_rng(0), defaultdict(lambda: defaultdict(list))
    sources = "night sleepers resting children Siena child newborn waking".split()
    for source, is_aside, x, sfreq, names, _ in named_eeg(*sources):
        row, faults = found[f"{source}, {PARTS[is_aside]}"], seconds_of(x, sfreq, names)
        for reason in NEW:
            row[reason].append((faults == reason).ravel())
        for size in (100, 500):
            spoilt = seconds_of(x + hum(x, sfreq, 50, size), sfreq, names)
            row[f"detached under {size} µV"].append(spoilt[faults == ""] == "detached")
        if not names or source == "newborn":
            continue
        pair, kicks = [names.index("F3"), names.index("F7")], np.zeros(x.shape[1])
        kicks[sfreq // 2 :: sfreq] = 300
        y = x.copy()
        y[pair[0]] += lfilter([1], [1, -np.exp(-10 / sfreq)], kicks)
        row["made pops"].append(seconds_of(y, sfreq, names)[pair[0]] == "popping")
        y[pair] = x[pair].mean(axis=0) + rng.normal(0, 0.5, (2, x.shape[1]))
        row["made bridges"].append(seconds_of(y, sfreq, names)[pair[0]] == "bridged")
    rows = {
        name: {key: 100 * np.concatenate(parts).mean() for key, parts in row.items()}
        for name, row in sorted(
            found.items(), key=lambda i: sources.index(i[0].split(",")[0])
        )
    }
    report("quality_real", rows, 2)


def drifts(rng, n, sfreq):
    """Yield what a detached lead may hold beside its mains and its white noise."""
    yield "no drift", np.zeros(n)
    for hertz in (0.5, 2):
        slow = sosfiltfilt(butter(2, hertz, fs=sfreq, output="sos"), rng.normal(size=n))
        yield f"60 µV under {hertz} Hz", 60 * slow / slow.std()
    for step in (1, 4):
        yield f"a random walk of {step} µV a step", rng.normal(0, step, n).cumsum()


def detached_hour():
    """Replace an hour of the night, and count its epochs that are not staged."""
    warnings.simplefilter("ignore")
    rng, eeg, rows = np.random.default_rng(0), night(), defaultdict(dict)
    stager = NightStager(None, sfreq=128, random_state=0).fit([eeg.data])
    for size in (80,) if QUICK else (0, 40, 80, 300, 2000):
        for hertz, first in ((50, 200), (60, 500)):
            for name, drift in drifts(rng, 120 * 3840, 128):
                lead = (
                    drift + hum(drift, 128, hertz, size) + rng.normal(0, 3, len(drift))
                )
                x = eeg.data.copy()
                x[first : first + 120, 0] = lead.reshape(120, -1)
                lost = 100 * (stager.predict([x])[0][first : first + 120] == "?").mean()
                column = f"{size} µV"
                rows[name][column] = min(lost, rows[name].get(column, 100.0))
    report("quality_detached", dict(rows), 0)


def headset():
    """Compare with the headset's own grade of each channel's contact."""
    tables = []
    for _, is_aside, x, sfreq, names, stored in named_eeg("waking"):
        faults = seconds_of(x, sfreq, names)
        grades = stored["contact"][:, : faults.shape[1]]
        columns = {"grade": grades.ravel(), "faulty": faults.ravel() != ""}
        tables.append(pd.DataFrame(columns).assign(part=PARTS[is_aside]))
    groups = pd.concat(tables).groupby(["part", "grade"])["faulty"]
    cells = (100 * groups.mean()).map("{:.1f}% of ".format) + groups.size().map(
        "{:,}".format
    )
    report("quality_contact", cells.unstack().add_prefix("contact ").rename_axis(None))


if __name__ == "__main__":
    print_setting("mne")
    real_eeg()
    detached_hour()
    headset()
