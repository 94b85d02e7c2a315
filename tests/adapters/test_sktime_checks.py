"""sktime's own checks, and sktime as an extra."""

import sys

import pytest
from sktime.utils.estimator_checks import check_estimator

from skeeg import adapters


@pytest.mark.filterwarnings("ignore:The signal spans only")  # its data is no EEG
@pytest.mark.parametrize("name", adapters.__all__)
def test_every_check_passes(name):
    results = check_estimator(
        getattr(adapters, name), raise_exceptions=True, verbose=False
    )
    assert set(results.values()) == {"PASSED"}


@pytest.mark.parametrize("name", adapters.__all__)
def test_without_sktime_the_extra_is_named(name, monkeypatch):
    monkeypatch.setitem(sys.modules, "sktime", None)
    with pytest.raises(ImportError, match=r"skeeg\[sktime\]"):
        getattr(adapters, name)


def test_an_unknown_name_is_an_attribute_error():
    with pytest.raises(AttributeError, match="Nothing"):
        _ = adapters.Nothing
