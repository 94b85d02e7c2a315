import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from skeeg import BipolarMontage

from helpers import to_mne

OLD = "Fp1 Fp2 F7 F3 Fz F4 F8 T3 C3 Cz C4 T4 T5 P3 Pz P4 T6 O1 O2".split()
X = np.random.default_rng(0).normal(0, 30, (2, 19, 50))
IN_THE_PAPER = (
    "F7-T3 T3-T5 T5-O1 F8-T4 T4-T6 T6-O2 F3-C3 C3-P3 P3-O1 F4-C4 C4-P4 P4-O2 "
    "Fz-Cz Cz-Pz F7-F3 T3-C3 T5-P3 F4-F8 C4-T4 P4-T6"
).split()


def difference(pair):
    a, b = pair.split("-")
    return X[:, OLD.index(a)] - X[:, OLD.index(b)]


PAPER = np.stack([difference(pair) for pair in IN_THE_PAPER], axis=1)


@pytest.mark.parametrize("spell", ["{}", "EEG {}-Ref", "{}.", "EEG {}-LE", "{}-A1"])
def test_the_papers_twenty_come_from_any_common_reference(spell):
    names = [spell.format(name.upper()) for name in OLD]
    assert_array_equal(BipolarMontage("bi2024", ch_names=names).fit_transform(X), PAPER)


def test_one_bipolar_montage_converts_to_another():
    banana = BipolarMontage(ch_names=OLD).fit(X)
    assert len(banana.derivations_) == 18
    paper = BipolarMontage("bi2024", ch_names=banana.derivations_)
    assert_allclose(paper.fit_transform(banana.transform(X)), PAPER, atol=1e-12)


def test_the_reference_itself_can_be_an_electrode():
    montage = BipolarMontage([("Cz", "Pz")], ch_names=["Fz-Cz", "Pz-Cz"])
    assert_array_equal(montage.fit_transform(X[:, :2])[:, 0], -X[:, 1])


@pytest.mark.parametrize("names", [["C3-M2", "C4-M1"], ["C3-M2 (Imp)", "C4-M2 (Imp)"]])
def test_other_references_and_impedances_are_never_subtracted(names):
    with pytest.raises(ValueError, match=r"Cannot derive \['C3-C4'\]"):
        BipolarMontage(["C3-C4"], ch_names=names).fit(X[:, :2])


def test_missing_derivations_are_listed_or_dropped_for_good():
    montage = BipolarMontage(ch_names=OLD[:17])
    with pytest.raises(ValueError, match=r"'P7-O1', 'P3-O1'.*on_missing"):
        montage.fit(X[:, :17])
    montage.set_params(on_missing="drop").fit(X[:, :17])
    full = to_mne(X, 100, OLD)
    assert_allclose(montage.transform(full), montage.transform(X[:, :17]))


def test_a_repeated_channel_is_ambiguous_only_if_it_differs():
    montage = BipolarMontage(["T4-T6"], ch_names=["T8-P8-0", "T8-P8-1"])
    assert_array_equal(montage.fit_transform(X[:, [0, 0]]), X[:, :1])
    with pytest.raises(ValueError, match=r"\['T8-P8-0', 'T8-P8-1'\] are ambiguous"):
        montage.transform(X[:, :2])


def test_a_gap_in_an_unused_channel_does_no_harm():
    data = X.copy()
    data[:, 0] = np.nan
    assert_array_equal(
        BipolarMontage("bi2024", ch_names=OLD).fit_transform(data), PAPER
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"ch_names": None}, "Pass ch_names"),
        ({"ch_names": OLD[1:]}, "18 channel names"),
        ({"derivations": "banana"}, "'longitudinal', 'bi2024'"),
        ({"derivations": ["C3"]}, "two electrodes"),
        ({"derivations": ["T3-t3"]}, "two electrodes"),
        ({"derivations": 18}, "two electrodes"),
    ],
)
def test_bad_parameters_are_named(options, message):
    with pytest.raises(ValueError, match=message):
        BipolarMontage(**{"ch_names": OLD, **options}).fit(X)


@pytest.mark.parametrize(
    ("file", "first", "second"),
    [("MB0400FU.EDF", "EEG F7-Ref", "EEG T3-Ref"), ("nox_a1_90ch.edf", "F3", "C3")],
)
def test_real_device_names(data_folder, file, first, second):
    raw = mne.io.read_raw_edf(data_folder / "formats/edf" / file, verbose="error")
    data = raw.get_data(stop=200, verbose="error")[np.newaxis] * 1e6
    montage = BipolarMontage(ch_names=raw.ch_names, on_missing="drop")
    result = montage.fit_transform(data)
    at = montage.derivations_.index("F3-C3" if first == "F3" else "F7-T7")
    a, b = map(raw.ch_names.index, (first, second))
    assert_array_equal(result[:, at], data[:, a] - data[:, b])


def test_contacts_of_a_depth_electrode_are_not_synonyms():
    montage = BipolarMontage(["T2-T3", "T3-T7"], ch_names=[f"T{i}" for i in range(19)])
    assert_array_equal(montage.fit_transform(X), X[:, [2, 3]] - X[:, [3, 7]])
