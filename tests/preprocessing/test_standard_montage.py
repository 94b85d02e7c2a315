import json
import pickle
from itertools import pairwise

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.pipeline import make_pipeline

import skeeg
from skeeg._signals import open_recording
from skeeg.datasets import make_seizure_recordings
from skeeg.preprocessing import MONTAGES, to_longitudinal
from skeeg.workflows import choose_channels, find_seizures, measure_spike_waves

from helpers import same_events, to_mne, write_edf

BANANA = MONTAGES["longitudinal"].split()
EEG = make_seizure_recordings(
    2, ch_names="10-20", length=300, n_seizures=1, sfreq=64, random_state=1
)
NAMES = EEG.ch_names


def stored(x, how, names=NAMES, sfreq=64):
    """Return the same EEG, as one of the ways in which it may be stored."""
    x, at = np.asarray(x), {name: i for i, name in enumerate(names)}
    order = np.random.default_rng(0).permutation(len(x))
    if how == "against Cz":
        x = x - x[at["Cz"]]
    elif how == "against Cz, by name":
        x = np.delete(x - x[at["Cz"]], at["Cz"], axis=0)
        names = [f"{name}-Cz" for name in names if name != "Cz"]
    elif how == "average":
        x, names = x - x.mean(axis=0), [f"{name}-Avg" for name in names]
    elif how == "bipolar":
        names = BANANA[::-1]
        x = [np.subtract(*(x[at[e]] for e in pair.split("-"))) for pair in names]
    elif how == "shuffled":
        x, names = x[order], [f"EEG {names[i].upper()}-REF" for i in order]
    return to_mne(x, sfreq, names)


each_way = pytest.mark.parametrize(
    "how", ["against Cz", "against Cz, by name", "average", "bipolar", "shuffled"]
)


def derived_from(names):
    x = np.random.default_rng(0).normal(size=(len(names), 100))
    return list(to_longitudinal(open_recording(to_mne(x, 100, names))).ch_names)


@pytest.fixture(scope="module")
def detector():
    detector = skeeg.SeizureDetector(threshold=-1, random_state=0)
    return detector.fit([stored(EEG.data[0], "as it is")], EEG.target[:1])


def scores(detector, recording):
    return detector.score_samples([recording])[0]["score"].to_numpy()


@each_way
def test_seizure_scores_do_not_depend_on_the_reference_or_order(detector, how):
    expected = scores(detector, stored(EEG.data[1], "as it is"))
    assert np.isfinite(expected).mean() > 0.9
    assert_allclose(scores(detector, stored(EEG.data[1], how)), expected, atol=0.05)


@each_way
def test_suppression_does_not_depend_on_the_reference_or_order(how):
    x = np.array(EEG.data[1][:, : 40 * 64])
    x[:, : 25 * 64] /= 100
    x += 50 * np.sin(np.arange(x.shape[1]) / 5)  # the reference is not quiet
    raws = [stored(x, "as it is"), stored(x, how)]
    assert_allclose(skeeg.AmplitudePGESDetector().predict(raws), 25, atol=1)
    assert_allclose(
        *skeeg.PostictalFeatures(families="time").transform(raws), atol=1e-3
    )
    assert skeeg.AmplitudePGESDetector(montage=None).predict(raws[:1]) == 0


def test_a_wild_electrode_does_not_spread_through_an_average_reference(detector):
    x = np.array(EEG.data[1])
    x[NAMES.index("O1")] += np.random.default_rng(0).normal(0, 2000, x.shape[1])
    expected = scores(detector, stored(x, "as it is"))
    assert_allclose(scores(detector, stored(x, "average")), expected, atol=0.05)


def test_without_a_montage_the_reference_matters():
    detector = skeeg.SeizureDetector(threshold=0, montage=None, random_state=0)
    detector.fit([stored(EEG.data[0], "as it is")], EEG.target[:1])
    first, second = (
        scores(detector, stored(EEG.data[1], how)) for how in ("as it is", "bipolar")
    )
    assert np.nanmax(np.abs(first - second)) > 0.5


def test_a_detector_keeps_the_montage_that_it_was_fitted_in(detector, tmp_path):
    raw, path = stored(EEG.data[1], "as it is"), tmp_path / "d.json"
    unnamed = to_mne(EEG.data[1], 64)
    detector.save(path)
    assert_allclose(scores(detector.load(path), raw), scores(detector, raw))

    record = json.loads(path.read_text()) | {"version": 1}
    del record["parameters"]["montage"]
    path.write_text(json.dumps(record))
    pickled = pickle.loads(pickle.dumps(detector))
    del pickled.montage, pickled.context, pickled._usual_score
    for old in (detector.load(path), pickled):
        assert old.get_params()["montage"] is None
        assert_allclose(scores(old, raw), scores(old, unnamed), atol=0.05)


def test_a_bad_montage_is_refused():
    with pytest.raises(ValueError, match=r"montage, unless None,.*'auto'"):
        skeeg.SeizureDetector(montage="average").fit(EEG.data, EEG.target)


@pytest.mark.parametrize(
    ("names", "expected"),
    [
        (
            "Fp1 Fp2 C3 C4 T3 T4 O1 O2",
            "Fp1-C3 Fp1-T7 C3-O1 T7-O1 Fp2-C4 Fp2-T8 C4-O2 T8-O2",
        ),
        ("F3-M2 F4-M1 C3-M2 C4-M1 O1-M2 O2-M1", None),
        ("A1 A2 A3 A4 C1 C2 C3 C4 P1 P2 P3 P4 F1 F2 F3 F4", None),
    ],
    ids=["reduced", "too few", "depth"],
)
def test_other_layouts_get_lengthwise_pairs_or_stay(names, expected):
    assert set(derived_from(names.split())) == set((expected or names).split())


def test_contacts_stay_beside_the_derivations():
    contacts = ["LH1", "LH2", "LH3", "LH4"]
    assert derived_from([*contacts, *NAMES, "A1"]) == BANANA + contacts


def test_a_transverse_montage_keeps_the_electrodes_that_it_does_not_link():
    chains = ["F7 Fp1 Fp2 F8", "F7 F3 Fz F4 F8", "T7 C3 Cz C4 T8"]
    chains += ["P7 P3 Pz P4 P8", "P7 O1 O2 P8"]
    pairs = ["-".join(pair) for chain in chains for pair in pairwise(chain.split())]
    assert set("-".join(derived_from(pairs)).split("-")) == set(NAMES)


def test_a_lead_that_is_stored_twice_and_differs_is_named():
    with pytest.warns(UserWarning, match=r"\['C3', 'EEG C3-Ref'\] .* differ"):
        assert derived_from([*NAMES, "EEG C3-Ref"]) == BANANA


def test_a_montage_of_the_users_own_is_kept():
    (own,) = skeeg.BipolarMontage("bi2024").fit_transform([stored(EEG.data[0], "")])
    assert to_longitudinal(own) is own


class TestSpareInputs:
    X = np.r_[EEG.data[1], 30 * EEG.data[0, :1]]
    RAW = to_mne(X, 64, [*NAMES, "X2"])

    def test_they_are_left_out_and_named_behind_a_filter(self, detector):
        steps = skeeg.BandPassFilter(h_freq=30)
        with pytest.warns(UserWarning, match=r"\['X2'\] .* no known place"):
            found = detector.predict(steps.transform([self.RAW]))
        clean = steps.transform([stored(EEG.data[1], "")])
        assert same_events(found, detector.predict(clean))
        with pytest.warns(UserWarning, match=r"\['X2'\] .* no known place"):
            pipe = make_pipeline(steps, skeeg.MorphologySWIDetector()).fit([self.RAW])
        assert list(pipe[-1].channels_) == NAMES

    def test_one_that_is_named_is_used(self, tmp_path):
        names = [*NAMES[:6], "X2"]
        file = write_edf(
            tmp_path / "a.edf", dict(zip([*NAMES, "X2"], self.X, strict=True)), 64
        )
        for X in (
            skeeg.ChannelPicker(names).fit_transform([self.RAW]),
            skeeg.io.read_recording(file, names),
        ):
            assert list(skeeg.MorphologySWIDetector().fit(X).channels_) == names

    def test_the_command_says_its_montage_and_what_it_left_out(
        self, detector, tmp_path
    ):
        channels = dict(zip([*NAMES, "X2"], self.X, strict=True)) | {"A1": self.X[0]}
        file = write_edf(tmp_path / "a.edf", channels, 64)
        detector.save(path := tmp_path / "d.json")
        found = find_seizures(file, load=path, report=tmp_path / "p.html")
        assert found.left_out == {"X2": "no known place", "A1": "not in the montage"}
        assert found.table["channels"].tolist() == [18]
        page = (tmp_path / "p.html").read_text("utf-8")
        assert f"longitudinal bipolar montage: {', '.join(BANANA)}." in page

    def test_one_that_an_estimator_was_fitted_on_stays(self):
        names = [*NAMES[:6], "X2"]
        chosen = skeeg.ChannelPicker(names).fit_transform([self.RAW])
        spikes = skeeg.MorphologySWIDetector().fit(chosen)
        with pytest.warns(UserWarning, match="X2 passes artifact_limit"):
            spikes.predict(self.RAW)
        windows = to_mne(self.X[np.newaxis, :, :256], 64, [*NAMES, "X2"])
        powers = skeeg.BandPowerFeatures(bands={"a": (8, 13)}, pool_channels=True)
        with pytest.warns(UserWarning, match="no known place"):
            without = powers.fit_transform(windows)
        del powers._drops_spare  # as in an older pickle
        assert powers.transform(windows)[0, -1] > without[0, -1] + 1

    def test_a_railed_one_does_not_void_the_index(self, data_folder):
        found = measure_spike_waves(data_folder / "formats/exports/spare_inputs.edf")
        assert found.table["index_seconds"][0] == pytest.approx(53, abs=0.5)
        assert found.foci["focus"].tolist() == ["EEG C3-Ref"]
        assert list(found.left_out) == ["POL E", "POL X1", "POL X2"]

    @pytest.mark.slow
    def test_those_of_the_absence_child_give_no_index(self, data_folder):
        file = data_folder / "clinical" / "absence_child.edf"
        scalp = choose_channels(file, "swi")["eeg"][:19]
        found, named = (measure_spike_waves(file, channels=c) for c in (None, scalp))
        columns = ["index_duration", "index_seconds"]
        assert_allclose(found.table[columns], named.table[columns], atol=1)
        assert found.table["index_seconds"][0] < 2
