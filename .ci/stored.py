"""Store what users store, with one skeeg; open it with another, and compare answers.

Usage, in an empty folder: stored.py write|check FOLDER_THAT_HOLDS_SKEEG
Both sides run this file, so it asks before it uses what the first release lacks.
"""

import pickle
import shutil
import subprocess
import sys
import warnings
from pathlib import Path

MODE, TREE = sys.argv[1:]
sys.path.insert(0, TREE)

import edfio
import joblib
import mne
import numpy as np
import pandas as pd
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline

import skeeg
from skeeg import adapters, datasets, io
from skeeg.metrics import spike_wave_scorer
from skeeg.model_selection import NoSplit
from skeeg.preprocessing import make_windows

NAMES = ["Fp1", "F7", "T7", "ECG"]


def write_edf(path, signals, sfreq, names):
    edfio.Edf(
        [
            edfio.EdfSignal(x, sfreq, label=name, physical_dimension="uV")
            for x, name in zip(signals, names, strict=True)
        ]
    ).write(path)


def command(*arguments):
    code = f"import sys; sys.path.insert(0, {TREE!r}); import skeeg.cli as c; c.main()"
    subprocess.run(
        [sys.executable, "-c", code, *arguments], check=True, capture_output=True
    )


def seizures():
    eeg = datasets.make_seizures(2, 20, n_channels=4, length=2, random_state=0)
    info = mne.create_info(NAMES, eeg.sfreq, ["eeg"] * 3 + ["ecg"])
    raw = mne.io.RawArray(np.hstack(eeg.data) * 1e-6, info, verbose="error")
    X, y = make_windows(raw, 2).data, eeg.target
    for step in (
        skeeg.BandPassFilter(),
        skeeg.NotchFilter(),
        skeeg.BipolarMontage(on_missing="drop"),
        skeeg.BandPowerFeatures(),
        skeeg.BandPowerFeatures(pool_channels=True),
        skeeg.ODEoEFeatures(),
        skeeg.ODEoEFeatures(pool_channels=True),
        skeeg.ESNFeatures(10, random_state=0),
        skeeg.MFOESNTransformer(4, bounds={"n_units": (5, 9)}, random_state=0),
    ):
        yield step.fit(X, y), "transform", X
    if hasattr(skeeg, "Resampler"):
        for step in (skeeg.Resampler(100), skeeg.ChannelPicker()):
            yield step.fit(X), "transform", X
    pipe = make_pipeline(
        skeeg.NotchFilter(), skeeg.BandPowerFeatures(), LogisticRegression()
    )
    for name in skeeg.__all__:
        if name.endswith("SearchCV"):
            space = {"notchfilter__freq": [50, 60]}
            search = getattr(skeeg, name)(pipe, space, n_iter=2, cv=2, random_state=0)
            yield search.fit(X, y), "predict_proba", X
    if hasattr(skeeg, "SeizureDetector"):
        yield from whole_seizures()
    adapter = adapters.TransformerAdapter(skeeg.BandPowerFeatures(eeg.sfreq))
    yield adapter.fit(eeg.data), "transform", eeg.data


def whole_seizures():
    eeg = datasets.make_seizure_recordings(3, n_channels=1, random_state=0)
    detector = skeeg.SeizureDetector(sfreq=eeg.sfreq, random_state=0)
    yield detector.fit(eeg.data, eeg.target), "predict", eeg.data[:1]
    detector.save("seizures.json")
    yield (skeeg.SeizureDetector, "seizures.json"), "predict", eeg.data[:1]
    X = np.random.default_rng(0).normal(0, 20, (4, 2, 1024))
    relative = skeeg.RelativeFeatures(skeeg.BandPowerFeatures(), sfreq=128, length=2)
    yield relative.fit(X), "transform", X


def spike_waves():
    eeg = datasets.make_spike_waves(1, 6, n_channels=2, index=50, random_state=0)
    # Long enough to be read in pieces.
    long = datasets.make_spike_waves(
        1, 1, n_channels=2, length=2400, index=50, random_state=0
    )
    write_edf("long.edf", long.data[0], eeg.sfreq, ["C3", "C4"])
    for y in (None, eeg.target):
        for kind in (skeeg.MorphologySWIDetector, skeeg.TemplateSWIDetector):
            detector = kind(eeg.sfreq).fit(eeg.data, y)
            yield detector, "predict", eeg.data
            yield detector, "predict", io.read_recording("long.edf")
            yield detector, "spike_wave_index", long.data
        detector = skeeg.MorphologySWIDetector(eeg.sfreq).fit(eeg.data, y)
        detector.save(path := f"detector_{y is None}.json")
        yield (skeeg.MorphologySWIDetector, path), "predict", long.data
    options = {"n_iter": 4, "cv": NoSplit(), "scoring": spike_wave_scorer}
    search = skeeg.BiogeographySearchCV(detector, detector.search_space(), **options)
    yield search.fit(eeg.data, eeg.target), "predict", eeg.data
    for path in ("events.csv", "events.tsv"):
        io.write_events(detector.event_table(eeg.data[:1]).drop(columns="row"), path)
        yield io.read_events, "__call__", path


def sleep():
    night = datasets.make_polysomnography(n_epochs=200, sfreq=100, random_state=0)
    parameters = skeeg.SleepParameters(eeg=0, eog=(1, 2), emg=3).fit(night.data)
    yield parameters, "transform", night.data[:5]
    F, given = parameters.transform(night.data), night.target.copy()
    given[np.arange(200) % 4 > 0] = "?"
    yield skeeg.PersonalizedStager(random_state=0).fit(F, given), "predict", F
    rules = skeeg.SymbolicFusionStager(random_state=0).fit(F, given)
    yield rules, "predict_proba", F
    rules.save("stager.json")
    yield (skeeg.SymbolicFusionStager, "stager.json"), "predict_proba", F
    write_edf("night.edf", np.hstack(night.data)[:1], 100, ["C3"])
    if hasattr(skeeg, "NightStager"):
        nights = [io.read_recording("night.edf")]
        stager = skeeg.NightStager(random_state=0).fit(nights, [night.target])
        yield stager, "predict", nights
    command("stage", "night.edf", "--to-score", "sheet.csv")
    sheet = pd.read_csv("sheet.csv")
    sheet.assign(stage=night.target[sheet["epoch"] - 1]).to_csv(
        "sheet.csv", index=False
    )
    options = ["--prior", "none"] * hasattr(skeeg, "NightStager")
    options += ["--scored", "sheet.csv", "--out", "hypnogram.csv"]
    command("stage", "night.edf", *options)
    for path in ("sheet.csv", "hypnogram.csv"):
        yield io.read_hypnogram, "__call__", path


def suppression():
    eeg = datasets.make_postictal(8, n_channels=4, length=40, random_state=0)
    features = skeeg.PostictalFeatures(eeg.sfreq)
    pipe = make_pipeline(
        features, skeeg.PGESDetector(2, n_estimators=5, random_state=0)
    )
    # Releases up to 0.7 took a heartbeat for brain activity. It is subtracted now, so
    # only signals without one keep their answers.
    no_heart = eeg.data[~np.array(eeg.artifacts.get("heartbeat", [False] * 8))]
    yield pipe.fit(eeg.data, eeg.target), "predict", no_heart
    yield features, "transform", no_heart
    P = features.transform(eeg.data)
    yield pipe[-1], "suppression_probability", P
    if hasattr(skeeg.PGESDetector, "save"):
        pipe[-1].save("pges.json")
        yield (skeeg.PGESDetector, "pges.json"), "suppression_probability", P
    yield skeeg.AmplitudePGESDetector(eeg.sfreq).fit(eeg.data), "predict", no_heart
    table = np.random.default_rng(0).normal(size=(40, 3))
    forest = skeeg.ClusterWeightedRF(2, n_estimators=5, random_state=0)
    yield forest.fit(table, table[:, 0] > 0), "predict_proba", table


# The cohorts' commands, by the folder that each writes to.
COHORTS = {
    "indices": "swi ward --report pages",
    "nights": "stage ward/night.edf night.edf --prior none --load stager.json",
    "searched": "seizures ward --train long.edf --marked marks.csv --save ward.json",
    "suppressed": "pges ward --seizure-end 100 --load pges.json",
}


def write_cohorts():
    Path("ward").mkdir()
    for name in ("long.edf", "night.edf"):
        shutil.copy(name, "ward")
    Path("marks.csv").write_text("onset,duration\n600,60\n")
    for folder, flags in COHORTS.items():
        command(*flags.split(), "--out", folder)
    Path("indices/night_swi.csv").write_text("corrected")


def check_cohorts():
    """Resume each table. Its lines and outputs must stay, a corrected one too."""
    for folder, flags in COHORTS.items():
        table = Path(folder, "cohort.csv")
        before = pd.read_csv(table).drop(columns=["skeeg_version", "warnings"])
        outputs = {path: path.read_bytes() for path in Path(folder).glob("*_*")}
        command(*flags.split(), "--out", folder)
        assert_same(pd.read_csv(table)[before.columns], before)
        assert outputs, f"{folder} has no outputs."
        assert {p: p.read_bytes() for p in Path(folder).glob("*_*")} == outputs


def answer(stored, method, X):
    if isinstance(stored, tuple):
        stored = stored[0].load(stored[1])
    return getattr(stored, method)(X)


def assert_same(found, expected):
    if isinstance(expected, pd.DataFrame):
        pd.testing.assert_frame_equal(found, expected)
    elif isinstance(expected, pd.Series):
        pd.testing.assert_series_equal(found, expected)
    elif np.asarray(expected).dtype == object:
        for pair in zip(found, expected, strict=True):
            assert_same(*pair)
    elif np.asarray(expected).dtype.kind == "f":
        np.testing.assert_allclose(found, expected, rtol=1e-9, atol=1e-9)
        for fact in ("sfreq", "ch_names"):
            assert getattr(found, fact, None) == getattr(expected, fact, None)
    else:
        np.testing.assert_array_equal(found, expected)


def write():
    warnings.simplefilter("ignore")
    cases = (c for make in (seizures, spike_waves, sleep, suppression) for c in make())
    for i, case in enumerate(cases):
        Path(f"{i}.pickle").write_bytes(pickle.dumps((case, answer(*case))))
        if i == 0:
            joblib.dump((case, answer(*case)), f"{i}.joblib")
    if hasattr(getattr(skeeg, "workflows", None), "process_cohort"):
        write_cohorts()


def check():
    paths = [*Path().glob("*.pickle"), *Path().glob("*.joblib")]
    assert paths, "Nothing was stored."
    for path in paths:
        case, expected = joblib.load(path)
        try:
            assert_same(answer(*case), expected)
        except Exception as error:
            error.add_note(f"In {case[1]} of the stored {case[0]!r}.")
            raise
    # With no prior, which every release has.
    options = "--scored", "sheet.csv", "--prior", "none", "--out", "again.csv"
    command("stage", "night.edf", *options)
    assert_same(io.read_hypnogram("again.csv"), io.read_hypnogram("hypnogram.csv"))
    if Path("ward").exists():
        check_cohorts()
    print(f"{len(paths)} stored things give the answers of {Path.cwd().parent.name}.")


assert Path(skeeg.__file__).is_relative_to(TREE), skeeg.__file__
{"write": write, "check": check}[MODE]()
