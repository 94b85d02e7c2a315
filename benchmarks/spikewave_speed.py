"""One candidate of the spike-wave detector against scipy.ndimage's morphology."""

import numpy as np
from _common import best_times, print_setting
from _tables import report_speed
from scipy import ndimage

from skeeg import BandPassFilter, MorphologySWIDetector
from skeeg.datasets import make_spike_waves
from skeeg.metrics import spike_wave_scorer
from skeeg.spikewave import dome, peak_detector, pit_detector

SFREQ = 500


def labelled_minutes():
    """Return 18 labelled minutes, filtered."""
    eeg = make_spike_waves(1, 18, length=60, sfreq=SFREQ, index=50, random_state=0)
    return BandPassFilter(SFREQ, h_freq=40).fit_transform(eeg.data), eeg.target


def time_candidate(**parameters):
    X, y = labelled_minutes()
    detector = MorphologySWIDetector(SFREQ, band=None, **parameters)
    g1, g2, g3, g4 = (
        dome(round(getattr(detector, f"{kind}_{part}") * SFREQ / 2), 3)
        for kind in ("spike", "wave")
        for part in ("smoothing", "width")
    )
    x = X.ravel()

    def peer():
        opened = ndimage.grey_opening(x, structure=g1)
        closed = ndimage.grey_closing(x, structure=g3)
        return (
            opened - ndimage.grey_closing(opened, structure=g2),
            closed - ndimage.grey_opening(closed, structure=g4),
        )

    def detectors():
        return peak_detector(x, g1, g2), pit_detector(x, g3, g4)

    np.testing.assert_array_equal(detectors(), peer())
    return best_times(
        peer, lambda: spike_wave_scorer(detector.fit(X, y), X, y), repeat=15
    )


def main():
    narrow = {"spike_width": 0.06, "wave_smoothing": 0.01, "wave_width": 0.3}
    for name, parameters in {"default": {}, "narrow": narrow}.items():
        label = f"a spike-wave candidate, {name} elements"
        report_speed(label, "scipy's eight erosions", *time_candidate(**parameters))


if __name__ == "__main__":
    print_setting()
    main()
