"""Each hot path's time against this machine's limit, and its two-thread speed-up."""

import numpy as np
import pywt
from _common import all_times, best_times, print_setting
from _tables import report
from scipy import fft
from threadpoolctl import threadpool_limits

import skeeg
from skeeg import datasets
from skeeg._core import for_each
from skeeg.postictal import empirical_modes
from skeeg.sleep._thresholds import population_f1


def multiply_adds(dtype):
    """Measure the multiply-adds a second of one core, by a matrix product."""
    a = np.ones((1024, 1024), dtype)
    return 1024**3 / best_times(lambda: a @ a, repeat=15)[0]


def hot_paths():
    """Yield a name, a function of n_jobs, its bottleneck, and a bound in seconds."""
    double, single = multiply_adds(np.float64), multiply_adds(np.float32)
    print(
        f"\nOne core: {double / 1e9:.0f} G multiply-adds a second in float64, ", end=""
    )
    print(f"{single / 1e9:.0f} G in float32")

    def seconds(call):
        return best_times(call)[0]

    def threaded(estimator, method, X):
        return lambda n: getattr(estimator.set_params(n_jobs=n), method)(X)

    X = datasets.make_seizures(10, 200, n_channels=20, length=2, random_state=0).data
    entropy = threaded(skeeg.ODEoEFeatures(256).fit(X), "transform", X)
    counts = np.random.default_rng(0).integers(32, size=X.size * 38 * 8 // 256)
    bound = 3 * 8 * X.size / double + seconds(lambda: np.bincount(counts))
    yield "entropy", entropy, "8 taps at 3 levels, and np.bincount", bound

    X = X.reshape(-1, 1, 4096)[:512]
    esn = threaded(skeeg.ESNFeatures(random_state=0).fit(X), "transform", X)
    bound = X.size * (50 * 16 / single + 52 * 53 / 2 / double)
    yield "reservoir", esn, "16 links a unit, and the Gram matrix", bound

    X = datasets.make_postictal(8, random_state=0).data
    filtered = threaded(
        skeeg.BandPassFilter(200),
        "transform",
        rows := np.tile(X.reshape(-1, 4000), (2, 1)),
    )
    bound = 2 * 4 * 5 * rows.size / double + seconds(lambda: rows.astype(np.float64))
    yield "filter", filtered, "4 sections both ways, and one copy", bound

    signals = np.random.default_rng(0).normal(size=(72, 60_000))
    signals = skeeg.BandPassFilter(200, h_freq=30).transform(signals)
    a, b = signals[:2].copy()
    bound = (
        72
        * 8
        * 2
        * 3
        * seconds(lambda: [np.add(a, b, out=a) for _ in range(100)])
        / 100
    )
    limit = "3 passes in cache a sift, 2 sifts a mode"
    yield "sift", lambda n: empirical_modes(signals, n_jobs=n), limit, bound

    modes, slow = np.ones((8, 60_750), np.float32), signals[0].reshape(300, 200)
    bound = 144 * seconds(
        lambda: (fft.irfft(fft.rfft(modes)), pywt.wavedec(slow, "db4", level=3))
    )
    bound += 2 * seconds(lambda: empirical_modes(signals))
    features = threaded(skeeg.PostictalFeatures(200), "transform", X)
    yield "postictal features", features, "our sift, scipy.fft and PyWavelets", bound

    eeg = datasets.make_spike_waves(1, 24, length=600, sfreq=500, random_state=0)
    X = eeg.data.astype(np.float32)
    detector = skeeg.MorphologySWIDetector(500, band=None).fit(X[:1], eeg.target[:1])
    # An erosion takes about 42 operations a sample: 16 subtractions and 26 minima.
    bound = 8 * 42 * X.size / single
    yield (
        "morphology",
        threaded(detector, "predict", X),
        "8 erosions' arithmetic",
        bound,
    )

    X = np.tile(datasets.make_polysomnography(random_state=0).data[:, :1], (3, 1, 1))
    segments = np.ones((30, 14, 512))
    bound = len(X) / 30 * seconds(lambda: np.sort(np.abs(fft.rfft(segments)), axis=1))
    parameters = threaded(skeeg.SleepParameters(128), "transform", X)
    yield "sleep parameters", parameters, "scipy.fft and the median's sort", bound

    columns = np.random.default_rng(0).normal(size=(8, 1000))
    population, truth = np.zeros((40, 8)), np.ones(1000)

    def generations(n):
        for_each(
            lambda _: population_f1(population, columns, truth, truth + 1, 0.3),
            range(2000),
            n,
        )

    roots = seconds(lambda: columns / np.sqrt(np.abs(columns))) / columns.size
    bound = 2000 * 40 * 1000 * (8 * 2 / double + roots)
    yield (
        "threshold scoring",
        generations,
        "16 operations, a root and a division",
        bound,
    )

    a = np.ones((512, 512))

    def products(n):
        for_each(lambda _: a @ a, range(40), n)

    yield "control: matrix products", products, "arithmetic", 40 * 512**3 / double


def main():
    rows = {}
    for name, call, limit, bound in hot_paths():
        times = all_times(
            lambda call=call: call(1), lambda call=call: call(2), repeat=25
        )
        one_thread = times[:, 0].min()
        rows[name] = {
            "its limit": limit,
            "times the limit": one_thread / bound,
            "gain of two threads": np.median(times[:, 0] / times[:, 1]),
        }
    report("limits", rows, 2)


if __name__ == "__main__":
    print_setting()
    with threadpool_limits(1):
        main()
