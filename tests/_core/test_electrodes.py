import mne
import numpy as np
import pytest

from skeeg._core import find_neighbours, place_channels, spare_inputs
from skeeg._signals import Facts

TEN_TWENTY = "Fp1 Fp2 F7 F3 Fz F4 F8 T3 C3 Cz C4 T4 T5 P3 Pz P4 T6 O1 O2".split()


def spare(*names, types=None):
    return [names[i] for i in sorted(spare_inputs(names, types))]


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("EEG T3-Ref", "T7 REF left temporal"),
        ("PSG_C3", "C3 REF left central"),
        ("C4:M1", "C4 M1 right central"),
        ("Fp1-Avg", "Fp1 AVG left frontal"),
        ("FP1-F7", "Fp1 F7 left frontal"),
        ("EEG O2 A1", "O2 M1 right occipital"),
        ("C3M2", "C3 M2 left central"),
        ("EEG(Pz)", "Pz REF midline parietal"),
        ("EEG-Cz", "Cz REF midline central"),
        ("Fc5.", "FC5 REF left central"),
        ("T6/P8", "P8 REF right temporal"),
        ("F4 [µV]", "F4 REF right frontal"),
        ("C3-(A1+A2)/2", "C3 A1A2 left central"),
        ("EEG A2-LE", "M2 LE right ear"),
        ("FFT9h", "FFT9h REF left temporal"),
    ],
)
def test_a_name_gives_electrode_reference_side_and_region(name, expected):
    ((electrode, reference),) = Facts(ch_names=(name,)).places
    assert [electrode.name, reference, *electrode[1:3]] == expected.split()


@pytest.mark.parametrize("name", ["X2", "POL E", "EEG", "ECG", "C3-M2 (Imp)", "M1M2"])
def test_other_names_have_no_place(name):
    assert place_channels((name,)) == (None,)


@pytest.mark.filterwarnings("ignore:Montage name")
def test_places_are_those_of_mne_on_a_real_head():
    theirs = mne.channels.make_standard_montage("standard_1005").get_positions()
    names, points = zip(*theirs["ch_pos"].items(), strict=True)
    ours = [(*place_channels((name,))[0].electrode.position, 1) for name in names]
    fitted = ours @ np.linalg.lstsq(ours, points, rcond=None)[0]
    assert np.linalg.norm(fitted - points, axis=1).max() < 0.015  # metres
    assert np.corrcoef(np.transpose(ours)[0], np.transpose(points)[0])[0, 1] > 0.99


@pytest.mark.parametrize(
    ("more", "centre", "expected"),
    [
        ([], "O1", "P7 P3 Pz O2"),
        ([], "Cz", "F3 Fz F4 C3 C4 P3 Pz P4"),
        (["FCz", "CPz", "C1", "C2", "FC1", "FC2"], "Cz", "FCz CPz C1 C2 FC1 FC2"),
    ],
)
def test_neighbours_depend_on_how_dense_the_montage_is(more, centre, expected):
    electrodes = [p.electrode for p in place_channels((*TEN_TWENTY, *more))]
    names = np.array([electrode.name for electrode in electrodes])
    (is_near,) = find_neighbours(electrodes)[names == centre]
    assert set(names[is_near]) == set(expected.split())


def test_inputs_with_no_place_are_spare_beside_a_scalp_montage():
    extra = ["POL E", "EEG Pg1", "EEG 26-REF", *(f"X{i}" for i in range(2, 8))]
    assert spare(*TEN_TWENTY, "A1", "FT9", "ECG X1", *extra) == extra


@pytest.mark.parametrize(
    "names",
    [
        ["C3", "X1"],
        [f"C{i}" for i in range(8)],
        [f"E{i}" for i in range(1, 129)] + ["Cz"],
        [f"{row}{i}" for row in "ABCD" for i in range(1, 33)],
        [*TEN_TWENTY, "LH1", "LH2", "LH3", "LH4", "SEEG Y", "RA1"],
        [*TEN_TWENTY, *(f"L Hipp-{i}" for i in range(1, 5))],
        [f"{shaft}{i}" for shaft in "ACPX" for i in range(1, 7)],
    ],
    ids=[
        "too few",
        "counted",
        "a net",
        "BioSemi's rows",
        "scalp and depth",
        "words",
        "depth",
    ],
)
def test_nothing_is_spare_without_a_scalp_montage_and_no_contact_is(names):
    assert spare(*names) == []


@pytest.mark.parametrize(
    ("names", "n_placed"),
    [
        ([*TEN_TWENTY, "O9", "O10", "F11", "F12", "T1", "T2", "SP1"], 26),
        ([f"{shaft}{i}" for shaft in "BCFP" for i in range(1, 7)] + ["Fz", "Cz"], 2),
    ],
    ids=["cap", "shafts"],
)
def test_a_cap_is_told_from_shafts(names, n_placed):
    assert sum(map(bool, place_channels(tuple(names)))) == n_placed


def test_a_stated_type_makes_a_contact():
    names, types = (*TEN_TWENTY[:5], "C1", "Y"), ("eeg",) * 5 + ("seeg",) * 2
    assert spare(*names, types=types) == []
    assert place_channels(names, types)[5] is None
