import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from skeeg import BandPowerFeatures

X = np.random.default_rng(0).normal(0, 30, (5, 3, 1024))


@pytest.mark.parametrize("sfreq", [100, 173.61, 500])
@pytest.mark.parametrize(("band", "frequency"), list(enumerate([2, 6, 10, 20, 40])))
def test_a_sine_puts_its_power_in_its_band_at_any_rate(sfreq, band, frequency):
    sine = 20 * np.sin(2 * np.pi * frequency * np.arange(1024) / sfreq)
    power = 10 ** BandPowerFeatures(sfreq).fit_transform([sine])[0]
    assert_allclose(power, 200 * np.eye(5)[band], atol=0.5)


def test_a_flat_channel_gives_the_floor():
    assert_array_equal(BandPowerFeatures(256).fit_transform(np.full((1, 512), 9.1)), -6)


def test_pooling_takes_quantiles_over_any_channels():
    plain = BandPowerFeatures(256).fit_transform(X).reshape(5, 3, 5)
    pooled = BandPowerFeatures(256, pool_channels=True).fit(X[:, :2]).transform(X)
    assert_array_equal(pooled[:, 10:15], np.median(plain, axis=1))


@pytest.mark.parametrize(
    ("bad", "message"),
    [
        ({"sfreq": 50}, "'gamma'.*under 25 Hz"),
        ({"bands": [(1, 4)]}, "map names"),
        ({"bands": {"a": (4, 1)}}, "high edge"),
        ({"bands": {"a": (10, 10.1)}}, "narrowest band"),
        ({"segment_length": 0.1}, "segment_length"),
    ],
)
def test_bands_that_cannot_be_measured_are_refused(bad, message):
    with pytest.raises(ValueError, match=message):
        BandPowerFeatures(**{"sfreq": 256, **bad}).fit(X)
