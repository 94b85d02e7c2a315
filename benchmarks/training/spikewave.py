"""Fit the weights that judge spike-and-wave, and write skeeg/spikewave/weights.json.

Each network is fitted on the design patients, and then calibrated on its own answers
for patients that it was not fitted on. Every third patient is set aside, and gives only
the figures of the card. The absence child is not used.
It takes a quarter of an hour on two cores, and scikit-learn 1.7 or later.
"""

import json
import sys
import warnings
from pathlib import Path

sys.path.append(str(Path(__file__).parents[1]))  # for the benchmarks' data

import _examples
import numpy as np
import pandas as pd
from _common import DATA
from _real_waveforms import chbmit_records
from _recordings import draw_recording, people
from joblib import Parallel, delayed
from scipy.special import expit
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import roc_auc_score
from sklearn.model_selection import GroupKFold
from sklearn.neural_network import MLPClassifier

import skeeg.spikewave
from skeeg.spikewave._model import FORMAT_VERSION, Network

N_RECORDINGS, N_FOLDS = 4000, 4
# Each network's hidden units, none for a logistic regression, and its L2 penalty.
SHAPES = {
    "channel": (8, 15.0),
    "candidate": (20, 5.0),
    "focus": (12, 3.0),
    "spike": (6, 3.0),
    "lone": (0, 1.0),
}
PURPOSES = {
    "channel": "a focus in one channel that is searched on its own",
    "candidate": "one sharp moment on a known scalp, by its field and its waveform",
    "focus": "a series of spikes with one field, in up to five minutes",
    "spike": "one spike of such a focus",
    "lone": "a candidate outside any focus, given the rest of the recording",
}
NOT_EVIDENCE = ["label", "weight", "person"]


def quietly(function, *arguments):
    with warnings.catch_warnings(action="ignore"):  # of artifacts and of faults
        return function(*arguments)


def examples_of(stage, weights, seed, is_aside):
    recording = draw_recording(seed, is_aside)
    return recording.person, stage(recording, weights)


def real_channels(is_aside):
    """Yield real single channels, as a person and their examples."""
    rng = np.random.default_rng(0)
    channels = (
        (patient, x, part is during)
        for patient, before, during in chbmit_records(is_aside)
        for part in (before, during)
        for x in part
    )
    for patient, x, is_spike_wave in channels:
        yield patient, quietly(_examples.real_channel, x, 250, is_spike_wave)
        # Excerpts at other speeds make more of the little real EEG that there is.
        for _ in range(6 if is_spike_wave else 2):
            n_times = rng.integers(min(len(x), 1500), len(x) + 1)
            excerpt = x[rng.integers(len(x) - n_times + 1) :][:n_times]
            sfreq = rng.uniform(220, 300)
            yield (
                patient,
                quietly(_examples.real_channel, excerpt, sfreq, is_spike_wave),
            )
    for person, x, sfreq, _ in {p[0]: p for p in people("sleep", is_aside)}.values():
        yield person, quietly(_examples.real_channel, 2.0 * x[0], sfreq, False)
    if not is_aside:  # filtered like the clip, so that its filter is no evidence
        for x in np.loadtxt(DATA / "absence" / "EEG_background.txt", skiprows=1).T[:19]:
            yield "absence", quietly(_examples.real_channel, x, 256, False)


def collect(stage, weights, is_aside=False):
    """Return a table of examples for each network that this stage feeds."""
    seeds = range(N_RECORDINGS // (4 if is_aside else 1))
    found = Parallel(-1, batch_size=25)(
        delayed(quietly)(examples_of, stage, weights, seed, is_aside) for seed in seeds
    )
    if stage is _examples.channels:
        found += real_channels(is_aside)
    tables = {}
    for person, by_name in found:
        for name, table in by_name.items():
            if len(table):
                tables.setdefault(name, []).append(table.assign(person=person))
    return {name: pd.concat(parts, ignore_index=True) for name, parts in tables.items()}


def fit_network(table, limits, n_hidden, penalty):
    evidence = table.drop(columns=NOT_EVIDENCE).astype(float)
    x = evidence.to_numpy().clip(*limits)
    mean, scale = x.mean(axis=0), x.std(axis=0)
    if n_hidden:
        model = MLPClassifier(
            [n_hidden],
            "tanh",
            solver="lbfgs",
            alpha=penalty,
            max_iter=300,
            random_state=0,
        )
    else:
        model = LogisticRegression(C=1 / penalty, max_iter=1000)
    quietly(model.fit, (x - mean) / scale, table["label"], table["weight"])
    if n_hidden:
        layers = list(zip(model.coefs_, model.intercepts_, strict=True))
    else:
        layers = [(model.coef_.T, model.intercept_)]
    weights, intercepts = layers[0]
    layers[0] = weights / scale[:, np.newaxis], intercepts - (mean / scale) @ weights
    return Network(list(evidence), limits, layers)


def thin(table, most=50_000):
    """Keep a sample of the false examples, and weigh it as all of them."""
    rng, is_false = np.random.default_rng(0), ~table["label"].astype(bool)
    for group in (is_false, ~is_false):
        fraction = min(1, most / group.sum())
        table = table.assign(weight=table["weight"] / np.where(group, fraction, 1))
        table.loc[group & (rng.random(len(table)) >= fraction), "weight"] = 0
    return table[table["weight"] > 0]


def average(networks):
    """Join networks into one that gives the mean of their log-odds."""
    hidden = [
        tuple(np.concatenate(parts, axis=-1) for parts in zip(*layer, strict=True))
        for layer in zip(*(network.layers[:-1] for network in networks), strict=True)
    ]
    weights, intercepts = zip(
        *(network.layers[-1] for network in networks), strict=True
    )
    weights = np.vstack(weights) if hidden else np.sum(weights, axis=0)
    last = weights / len(networks), np.mean(intercepts, axis=0)
    return Network(networks[0].evidence, networks[0].limits, [*hidden, last])


def fit_calibrated(table, shape):
    """Average the networks of some folds, rescaled to hold for patients left out."""
    table = thin(table)
    limits = np.quantile(
        table.drop(columns=NOT_EVIDENCE).astype(float), [0.001, 0.999], axis=0
    )
    folds = list(GroupKFold(N_FOLDS).split(table, groups=table["person"]))
    networks = Parallel(-1)(
        delayed(fit_network)(table.iloc[train], limits, *shape) for train, _ in folds
    )
    network, left_out = average(networks), np.empty(len(table))
    for other, (_, test) in zip(networks, folds, strict=True):
        left_out[test] = other(table.iloc[test])
    platt = LogisticRegression(C=1e6).fit(
        left_out[:, np.newaxis], table["label"], table["weight"]
    )
    (slope,), shift = platt.coef_[0], platt.intercept_
    weights, intercepts = network.layers[-1]
    network.layers[-1] = slope * weights, slope * intercepts + shift
    return network, measure(table, left_out)


def measure(table, log_odds):
    """Score log-odds. The calibration error is a mean over bins of probability."""
    label, weight, proba = (
        table["label"].to_numpy(bool),
        table["weight"].to_numpy(),
        expit(log_odds),
    )
    bins = (10 * proba).astype(int).clip(0, 9)
    errors = np.bincount(bins, weight * (proba - label))
    hits = weight[label & (proba > 0.5)].sum()
    figures = {
        "AUC": roc_auc_score(label, log_odds, sample_weight=weight),
        "sensitivity": hits / weight[label].sum(),
        "precision": hits / weight[proba > 0.5].sum(),
        "calibration error from 0.1": np.abs(errors[1:]).sum() / weight[bins > 0].sum(),
    }
    return {"examples": len(table)} | {
        k: round(float(v), 3) for k, v in figures.items()
    }


def as_record(network):
    def rounded(values):
        return np.vectorize(lambda x: float(f"{x:.4g}"))(values).tolist()

    layers = [
        {"weights": rounded(w), "intercepts": rounded(b)} for w, b in network.layers
    ]
    return {
        "evidence": network.evidence,
        "limits": rounded(network.limits),
        "layers": layers,
    }


def write(records, card):
    """Write the card for people to read, and each network on a line."""
    lines = ",\n".join(f'  "{name}": {json.dumps(r)}' for name, r in records.items())
    head = json.dumps(
        {"version": FORMAT_VERSION, "card": card}, indent=1, ensure_ascii=False
    )
    text = f'{head[:-2]},\n "networks": {{\n{lines}\n }}\n}}\n'
    Path(skeeg.spikewave.__file__).with_name("weights.json").write_text(text, "utf-8")


def describe(figures):
    """Return the card."""
    counts = {
        source: len({person for person, *_ in people(source, False)})
        for source in ("children", "resting", "waking", "sleep")
    }
    n_patients = len(
        {name for name, *parts in chbmit_records(False) if any(map(len, parts))}
    )
    return {
        "purpose": "Judges spike-and-wave in MorphologySWIDetector, without labels.",
        "script": "benchmarks/training/spikewave.py",
        "networks": PURPOSES,
        "examples": f"{N_RECORDINGS} recordings of 8 to 300 s: real background, or for "
        "a tenth a simulated one, with SIMULATED discharges, artifacts and normal "
        "patterns laid on it. A tenth have the real waveforms of chb24 or of the "
        "absence clip, with a made field; their spikes are model-labelled.",
        "sources": [
            f"{counts['children']} healthy children: Nasrabadi et al., EEG data for "
            "ADHD / control children, IEEE DataPort; licence not checked",
            f"{counts['resting']} resting adults: Zyma et al. 2019, EEG During Mental "
            "Arithmetic Tasks, PhysioNet; licence not checked",
            f"{counts['waking']} waking controls: van Hees et al. 2018, Zenodo "
            "1252141; open data, licence not checked",
            f"{counts['sleep']} sleeping adults, one channel each: St. Vincent's / UCD "
            "Sleep Apnea Database, PhysioNet; licence not checked",
            f"{n_patients} children with epilepsy, single channels: Shoeb 2009, "
            "CHB-MIT, PhysioNet; ODC-By 1.0",
            "16 s of one absence and its background: "
            "Learn To Discover, Data Handling course; CC BY 4.0",
        ],
        "limits": [
            "No discharge was marked by an expert. A probability holds for this mix "
            "of simulated discharges, and is not calibrated on real ones.",
            "There is no real multichannel sleep in it, and no infant.",
            "The backgrounds are presumed free of discharges, and were not read.",
        ],
        "figures": figures,
    }


def main():
    records, weights, figures = {}, {}, {}
    # Each stage searches with the networks of the stages before it.
    for stage in (
        _examples.channels,
        _examples.candidates,
        _examples.foci,
        _examples.lone,
    ):
        tables, aside = collect(stage, weights), collect(stage, weights, is_aside=True)
        for name, table in tables.items():
            network, left_out = fit_calibrated(table, SHAPES[name])
            records[name] = as_record(network)
            weights[name] = Network.from_record(records[name])
            figures[name] = {
                "design patients, each left out, before rescaling": left_out,
                "patients set aside": measure(aside[name], weights[name](aside[name])),
            }
            print(name, left_out, flush=True)
    write(records, describe(figures))


if __name__ == "__main__":
    main()
