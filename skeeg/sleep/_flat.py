"""Finding flat epochs in a table of parameters, even after a scaler."""

import numpy as np

from skeeg._core import Either, Message, warn
from skeeg.sleep._rules import MIN_POWER, PARAMETERS

# The two columns that measure the EEG's amplitude. Both are very low in a flat epoch.
_POWER, _WAVE = (PARAMETERS.index(k) for k in ("EEGLowWaveEnergy", "EEGKComplex"))
_MIN_WAVE_DB = 15.0  # dB, or 6 µV: no night's largest wave is smaller
# How many standard deviations a flat epoch is under the live ones, in those columns.
_SDS_UNDER_MEDIAN, _SDS_UNDER_MIN = np.array([4.0, 7.0]), np.array([1.0, 3.0])
_MIN_LIVE_EPOCHS = 10  # needed to estimate their median and spread


def is_scaled(maxima: np.ndarray) -> bool:
    """Whether parameters with these maxima have been scaled, and are no longer dB."""
    return bool(maxima[_WAVE] < _MIN_WAVE_DB)


def flat_epochs(table: np.ndarray) -> np.ndarray:
    """Mark a night's flat epochs. The table may be scaled, or have other columns."""
    is_flat = np.zeros(len(table), dtype=bool)
    is_unscaled = table.shape[1] == len(PARAMETERS) and not is_scaled(table.max(axis=0))
    for first in range(table.shape[1] - len(PARAMETERS) + 1):
        amplitudes = table[:, [first + _POWER, first + _WAVE]]
        is_flat |= _at_floor(amplitudes)
        tolerance = 1e-3 * np.ptp(amplitudes, axis=0)
        is_minimum = amplitudes <= amplitudes.min(axis=0) + tolerance
        live = amplitudes[~is_minimum.any(axis=1)]
        if not is_unscaled and len(live) >= _MIN_LIVE_EPOCHS:
            low, median, high = np.quantile(live, [0.16, 0.5, 0.84], axis=0)
            limits = median - _SDS_UNDER_MEDIAN * (high - low) / 2
            is_flat |= (is_minimum & (amplitudes < limits) & (high > low)).all(axis=1)
    return is_flat


def flat_by_fitted_range(
    table: np.ndarray, ranges: np.ndarray, scale: np.ndarray
) -> np.ndarray:
    """Mark flat epochs one by one, given the ranges and spreads of live ones."""
    columns = [_POWER, _WAVE]
    if not is_scaled(ranges[1]):
        return _at_floor(table[:, columns])
    limits = ranges[0, columns] - _SDS_UNDER_MIN * scale[columns]
    return (table[:, columns] < limits).all(axis=1)


def _at_floor(amplitudes: np.ndarray) -> np.ndarray:
    return (np.abs(amplitudes - 10 * np.log10(MIN_POWER)) < 0.1).all(axis=1)


def warn_if_flat(is_flat: np.ndarray) -> None:
    """Warn that flat epochs are staged W, if there are any."""
    if is_flat.any():
        warn(
            Message(
                "The EEG of {count} epoch(s) is flat{first}. They are staged W, so "
                "that they add no sleep.",
                count=is_flat.sum(),
                # A command's table lacks the epochs in gaps, so its rows would mislead.
                first=Either(f", first of epoch {is_flat.argmax()}", ""),
            )
        )
