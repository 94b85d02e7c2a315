"""The titles and scalp maps of foci."""

import numpy as np
import pytest
from made_nights import analysis_of, focus_of

from skeeg._core import find_electrode
from skeeg.plot import draw_foci
from skeeg.spikewave import PooledAnalysis

TEN_TWENTY = "Fp1 Fp2 F7 F3 Fz F4 F8 T7 C3 Cz C4 T8 P7 P3 Pz P4 P8 O1 O2".split()
UNPLACED = dict.fromkeys(["side", "region", "electrode"])
NO_RUNS = dict.fromkeys(["run_frequency", "run_duration"], np.nan)


def field(peak, microvolts):
    centre = np.array(find_electrode(peak.upper()).position)
    cosines = {
        name: centre @ find_electrode(name.upper()).position for name in TEN_TWENTY
    }
    return {name: microvolts * np.exp(5 * (c - 1)) for name, c in cosines.items()}


def draw(*foci, **options):
    row = analysis_of([0])._replace(foci=list(foci))
    display = draw_foci(PooledAnalysis([row]), None, **options)
    display.figure_.canvas.draw()
    return display


def value_at(image, x, y):
    pixels = image.get_array()
    assert (image.origin, tuple(image.get_extent())) == ("lower", (-1, 1, -1, 1))
    return pixels[tuple(round((v + 1) / 2 * (len(pixels) - 1)) for v in (y, x))]


def test_titles_are_in_a_neurologists_words():
    display = draw(
        focus_of(),
        focus_of(focus="Fz #2", side="generalised", rejected=True, **NO_RUNS),
        focus_of(focus=3, per_minute=np.nan, **UNPLACED, **NO_RUNS),
    )
    assert [ax.get_title("left") for ax in display.axes_] == [
        "left temporal (T7), 42.0 complexes a minute, runs at 2.5 Hz for up to 12 s\n"
        "EEG T3: 120 complexes, confidence 0.97",
        "generalised, 42.0 complexes a minute\n"
        "Fz #2: 120 complexes, confidence 0.97, rejected",
        "channel 3: 120 complexes, confidence 0.97",
    ]
    assert display.maps_ == [None] * 3


@pytest.mark.parametrize(
    ("peak", "x", "y"), [("T7", -0.8, 0), ("C4", 0.4, 0), ("Fz", 0, 0.4)]
)
def test_the_nose_is_up_and_the_left_on_the_left(peak, x, y):
    (image,) = draw(focus_of(electrode=peak, topography=field(peak, -150))).maps_
    assert value_at(image, x, y) == pytest.approx(-150, abs=0.1)
    assert abs(value_at(image, -x, -y)) < 10
    assert image.get_clim() == pytest.approx((-150, 150))
    assert image.colorbar.ax.get_ylabel() == "µV"
    label = image.axes.texts[0]
    assert (label.get_text(), label.xy) == (peak, pytest.approx((x, y)))
    assert len(image.axes.collections[0].get_offsets()) == 19


def test_maps_leave_a_panel_a_line_and_a_table_row_for_each_focus():
    mapped = focus_of(focus="b", n_complexes=500, topography=field("T7", 90))
    few = focus_of(focus="c", n_complexes=1)
    display = draw(focus_of(focus="a"), few, mapped, max_foci=2)
    assert [line.axes for line in display.lines_] == list(display.axes_)
    assert [image is None for image in display.maps_] == [True, False]
    assert display.foci_["focus"].tolist() == ["a", "b"]
    assert not {"mean", "sd", "topography"} & set(display.foci_)


@pytest.mark.parametrize(
    "others", [{}, {"C4": np.nan, "X1": 900}, {"T1": 0, "FT9": 5}, {"M1": 0}]
)
def test_scalp_far_from_every_electrode_is_blank(others):
    (image,) = draw(focus_of(electrode=None, topography={"C3": 80, **others})).maps_
    assert value_at(image, -0.4, 0) == pytest.approx(80, abs=0.1)
    assert value_at(image, 0.4, 0) is np.ma.masked
    assert image.axes.texts[0].get_text() == "C3"
