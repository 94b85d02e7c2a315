"""Time and working memory of each estimator, at ten times the rows and the length."""

import warnings

import numpy as np
from _common import best_times, print_setting, working_memory
from _tables import report
from sklearn.base import clone

import skeeg
from skeeg import datasets


def cases():
    """Yield estimators with their usual X and y."""
    eeg = datasets.make_seizures(4, 50, n_channels=4, random_state=0)
    for estimator in (
        skeeg.BandPassFilter(256),
        skeeg.NotchFilter(256),
        skeeg.BipolarMontage(ch_names=["Fp1", "F7", "T7", "P7"], on_missing="drop"),
        skeeg.ChannelPicker([0, 2]),
        skeeg.Resampler(200, sfreq=256),
        skeeg.BandPowerFeatures(256),
        skeeg.ODEoEFeatures(256),
        skeeg.ESNFeatures(random_state=0),
        skeeg.MFOESNTransformer(4, bounds={"n_units": (10, 20)}, random_state=0),
    ):
        yield estimator, eeg.data, eeg.target
    eeg = datasets.make_spike_waves(1, 30, random_state=0)
    yield skeeg.MorphologySWIDetector(256), eeg.data, eeg.target
    yield skeeg.TemplateSWIDetector(256, random_state=0), eeg.data, eeg.target
    psg = datasets.make_polysomnography(sfreq=100, random_state=105)
    yield (parameters := skeeg.SleepParameters(100, eeg=0)), psg.data[:, :1], psg.target
    F = parameters.transform(psg.data)
    scored = np.where(np.arange(900) % 20, "?", psg.target)
    yield skeeg.SymbolicFusionStager(random_state=0), F, psg.target
    yield skeeg.PersonalizedStager(random_state=0), F, scored
    yield skeeg.ClusterWeightedRF(n_estimators=10, random_state=0), F, psg.target
    eeg = datasets.make_postictal(6, n_channels=6, length=100, random_state=0)
    yield (features := skeeg.PostictalFeatures(200)), eeg.data, eeg.target
    yield skeeg.AmplitudePGESDetector(200), eeg.data, eeg.target
    detector = skeeg.PGESDetector(2, n_estimators=10, random_state=0)
    yield detector, features.transform(eeg.data), eeg.target


def measure(estimator, X, y):
    def fit():
        fitted = clone(estimator).fit(X, y)
        return getattr(fitted, "transform", None) or fitted.predict, fitted

    def run():
        return fit()[0](X)

    return best_times(run, repeat=2)[0], working_memory(run)


def growth():
    table = {}
    for estimator, X, y in cases():
        # Jitter, as repeated rows would be less work for forests and k-means.
        rows = np.concatenate([X * (1 - k / 100) for k in range(10)])
        sizes = [(X, y), (rows, np.tile(y, 10))]
        if X.ndim == 3:
            shifts = np.arange(10)[:, np.newaxis, np.newaxis] * X.shape[2] / 256
            long_y = (
                [(e + shifts).reshape(-1, 2) for e in y] if y.dtype == object else y
            )
            sizes.append((np.tile(X, 10), long_y))
        (base_seconds, memory), *others = (measure(estimator, *size) for size in sizes)
        row = table[type(estimator).__name__] = {"MB": memory}
        for name, (seconds, mb) in zip(("rows", "length"), others, strict=False):
            row[f"10 x {name}"] = f"{seconds / base_seconds:.0f}x, {mb:.0f}"
    report("growth", table, 0)


def main():
    with warnings.catch_warnings(action="ignore"):
        growth()


if __name__ == "__main__":
    print_setting()
    main()
