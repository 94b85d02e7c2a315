"""The kernels against the paper's equations written out, and against peers."""

import math
from collections import Counter
from fractions import Fraction

import numpy as np
import pytest
import pywt
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from skeeg import ODEoEFeatures
from skeeg.seizure import entropy_of_entropy, shannon_entropy
from skeeg.seizure._packets import Packets

seeds = st.integers(0, 2**32 - 1)
second_levels = st.sampled_from(["bins", "epoch_bins", "distinct"])


def entropy_of(states):
    shares = [count / len(states) for count in Counter(states).values()]
    return -sum(p * math.log(p) for p in shares)


def slices_of(x, low, high, n):
    if high - low < 1e-12:
        return [0] * len(x)
    return [
        min(max(math.floor(round((v - low) / (high - low) * n, 9)), 0), n - 1)
        for v in x
    ]


def naive_eoe(x, j, ends, n_slices, second_level, n_second):
    states, tau = slices_of(x, *ends, n_slices), len(x) // j
    parts = [states[i * tau : (i + 1) * tau] for i in range(j)]
    if tau < 2:  # pairs that overlap, from the first to the last
        starts, tau = np.linspace(1e-9, len(x) - 2 + 1e-9, j).astype(int), 2
        parts = [states[i : i + 2] for i in starts]
    if second_level == "distinct":  # equal entropies are equal products of c ** c
        return entropy_of([math.prod(c**c for c in Counter(p).values()) for p in parts])
    y = [entropy_of(part) for part in parts]
    span = (
        (0, math.log(min(tau, n_slices)))
        if second_level == "bins"
        else (min(y), max(y))
    )
    return entropy_of(slices_of(y, *span, n_second))


@given(seeds, st.integers(21, 39), second_levels)
def test_sub_epochs_overlap_where_they_do_not_fit(seed, n, second_level):
    x = np.random.default_rng(seed).normal(size=n)
    found = entropy_of_entropy(x, 20, n_slices=3, second_level=second_level)
    expected = naive_eoe(x, 20, (x.min(), x.max()), 3, second_level, 10)
    assert found == pytest.approx(expected)


def pywavelets(x, wavelet, level):
    if level == 0:
        return x[np.newaxis]
    tree = pywt.WaveletPacket(x, wavelet, "symmetric", maxlevel=level)
    return np.array([node.data for node in tree.get_level(level, "freq")[:8]])


@given(seeds, st.integers(1, 300), st.integers(2, 70), st.booleans())
def test_shannon_entropy_follows_equations_11_and_12(seed, n, n_slices, fixed):
    x = np.random.default_rng(seed).normal(0, 30, n)
    ends = (-40, 25) if fixed else (x.min(), x.max())
    result = shannon_entropy(
        x, n_slices=n_slices, amplitude_range=ends if fixed else None
    )
    assert result == pytest.approx(entropy_of(slices_of(x, *ends, n_slices)), abs=1e-12)


@given(
    seeds, st.integers(2, 30), st.integers(0, 200), st.integers(2, 60), second_levels
)
def test_entropy_of_entropy_follows_equations_1_to_4(seed, j, extra, n_slices, second):
    rng = np.random.default_rng(seed)
    x, n_second = rng.normal(0, 30, 2 * j + extra).round(), int(rng.integers(2, 40))
    result = entropy_of_entropy(
        x,
        j,
        n_slices=n_slices,
        amplitude_range=(-50, 70),
        second_level=second,
        n_entropy_slices=n_second,
    )
    expected = naive_eoe(x, j, (-50, 70), n_slices, second, n_second)
    assert result == pytest.approx(expected, abs=1e-12)


@given(
    seeds,
    st.integers(1, 400),
    st.integers(0, 6),
    st.sampled_from(["db4", "haar", "bior2.2"]),
)
def test_packets_equal_pywavelets(seed, n, level, wavelet):
    x = np.random.default_rng(seed).normal(5, 30, (1, 1, n))
    x.flags.writeable = False
    nodes = Packets(wavelet, level, center=False)(x, n)[0, 0, 0]
    assert_allclose(nodes, pywavelets(x[0, 0].copy(), wavelet, level), atol=1e-10)


@given(seeds, st.sampled_from([173.61, 256, 500]), st.floats(1.5, 4), second_levels)
def test_features_are_the_mean_over_epochs_of_each_sub_band(seed, sfreq, t, second):
    x = np.random.default_rng(seed).normal(5, 30, round(4 * sfreq))
    model = ODEoEFeatures(sfreq, epoch_length=t, n_subepochs=9, second_level=second)
    result = model.fit_transform([x])[0]
    n = round(t * sfreq)
    epochs = x[: len(x) // n * n].reshape(-1, n)
    nodes = np.array([pywavelets(e - e.mean(), "db4", model.level_) for e in epochs])
    ends = np.quantile(np.abs(nodes).max(axis=2), 0.9, axis=0)
    expected = [
        [
            (
                naive_eoe(node, 9, (-end, end), 32, second, 10),
                entropy_of(slices_of(node, -end, end, 32)),
            )
            for node, end in zip(epoch, ends, strict=True)
        ]
        for epoch in nodes
    ]
    assert_allclose(result, np.mean(expected, axis=0).ravel(), atol=1e-12)


@pytest.mark.filterwarnings("ignore")  # the peer's own, on import
@pytest.mark.parametrize("tau", [3, 5, 10, 40])
def test_distinct_values_agree_with_entropyhub(tau):
    from EntropyHub import EnofEn

    x = np.random.default_rng(tau).normal(size=20 * tau)
    ours = entropy_of_entropy(x, 20, n_slices=10, second_level="distinct")
    assert ours == pytest.approx(EnofEn(x, tau=tau, S=10)[0])


def test_a_value_on_an_edge_is_in_the_upper_slice():
    x = [float(Fraction(i, 10)) for i in range(10)]
    result = shannon_entropy(x, n_slices=10, amplitude_range=(0, 1))
    assert result == pytest.approx(math.log(10))


def test_values_outside_the_range_count_in_the_end_slices():
    x = [-1e308, 0.1, 0.9, 1e308]
    result = shannon_entropy(x, n_slices=2, amplitude_range=(0, 1))
    assert result == pytest.approx(math.log(2))


def test_a_constant_has_no_entropy():
    assert shannon_entropy([3.3] * 50) == entropy_of_entropy([3.3] * 50) == 0


def test_leading_axes_and_their_ranges_are_kept():
    x = np.random.default_rng(0).normal(size=(2, 3, 60))
    ranges = [(-1, 1), (-2, 2), (-9, 9)]
    result = entropy_of_entropy(x, amplitude_range=ranges)
    assert result.shape == (2, 3)
    assert result[1, 2] == entropy_of_entropy(x[1, 2], amplitude_range=(-9, 9))


@pytest.mark.parametrize(
    ("x", "options", "message"),
    [
        (np.ones(20), {}, "at least 21"),
        ([1, 2, np.nan, 4], {"n_subepochs": 2}, r"index \[2\]"),
        (np.ones(40) * 1j, {}, "complex"),
        (np.ones(40), {"amplitude_range": (1, 1)}, "low < high"),
        (np.ones(40), {"amplitude_range": 5}, "low < high"),
        (np.ones(40), {"n_slices": 1}, "n_slices"),
        (np.ones(40), {"second_level": "hsu"}, "second_level"),
    ],
)
def test_bad_arguments_are_named(x, options, message):
    with pytest.raises(ValueError, match=message):
        entropy_of_entropy(x, **options)
