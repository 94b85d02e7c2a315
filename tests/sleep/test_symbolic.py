import json
import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.metrics import f1_score
from sklearn.model_selection import GridSearchCV, cross_val_score

from skeeg import SleepParameters, SymbolicFusionStager
from skeeg.sleep import default_rules
from skeeg.sleep._thresholds import population_f1

NAMES = list(SleepParameters().get_feature_names_out())


def fit(F, y, **options):
    return SymbolicFusionStager(**{"random_state": 0, **options}).fit(F[::5], y[::5])


@pytest.fixture(scope="module")
def stager(night):
    return fit(*night)


def holds(stager, F, stage):
    rule = stager.thresholds_.loc[stage]
    values = pd.DataFrame(F, columns=NAMES)[rule.index]
    return ((values > rule["lower"]) & (values < rule["upper"])).all(axis=1).to_numpy()


def test_the_thresholds_are_table_2s_34(stager):
    finite = np.isfinite(stager.thresholds_[["lower", "upper"]]).sum(axis=1)
    counts = finite.groupby("stage").sum().to_dict()
    assert counts == {"W": 5, "N1": 6, "N2": 8, "N3": 7, "R": 8}


def test_a_population_is_scored_by_f1():
    rng = np.random.default_rng(0)
    columns, truth = rng.normal(size=(3, 200)), rng.random(200) < 0.3
    population = rng.normal(-1, 0.5, (6, 3))
    expected = [f1_score(truth, (t < columns.T).all(axis=1)) for t in population]
    assert_allclose(
        population_f1(population, columns, truth * 1.0, np.ones(len(truth)), 0.0),
        expected,
    )


@pytest.mark.parametrize("softness", [0, 0.3])
def test_evolution_finds_a_planted_threshold_in_the_columns_unit(softness):
    F = np.random.default_rng(0).normal(100, 10, (400, 9))
    rules = {"W": {"EMGActivity": "high"}, "R": {"EMGActivity": "low"}}
    y = np.where(F[:, 8] > 104, "W", "R")
    found = SymbolicFusionStager(rules, softness=softness, random_state=0).fit(F, y)
    assert found.thresholds_["lower"]["W"].item() == pytest.approx(104, abs=1.5)
    assert found.score(F, y) > 0.93
    assert list(found.classes_) == ["R", "W"]


def test_the_cascade_tries_w_n2_n3_r_and_falls_back_on_n1(night):
    F, y = night
    stager, order = fit(F, y, decision="cascade", softness=0), ["W", "N2", "N3", "R"]
    expected = np.select([holds(stager, F, stage) for stage in order], order, "N1")
    assert_array_equal(stager.predict(F), expected)
    assert_array_equal(
        stager.classes_[stager.predict_proba(F).argmax(axis=1)], expected
    )


def test_the_largest_margin_wins_and_explain_shows_it(stager, night):
    F = night[0][::9]
    lines = stager.explain(F)
    margins = lines["margin"].groupby(["epoch", "stage"]).min().unstack()
    assert_array_equal(margins.idxmax(axis=1), stager.predict(F))
    assert_array_equal(lines["decision"].groupby("epoch").first(), stager.predict(F))
    assert (lines["holds"] == (lines["symbol"] == lines["needs"])).all()
    in_rem = lines.xs("R", level="stage")
    assert_array_equal(
        in_rem["rule_holds"].groupby("epoch").all(), holds(stager, F, "R")
    )
    assert_array_equal(in_rem.xs("EMGActivity", level=1)["value"], F[:, 8])
    assert_allclose(stager.predict_proba(F).sum(axis=1), 1)


def test_the_rules_in_words_carry_their_thresholds(stager):
    tone = stager.thresholds_.loc[("R", "EMGActivity"), "upper"]
    text = stager.export_rules()
    assert f"muscle tone is low (EMGActivity under {tone:.3g} dB re 1 µV)" in text
    assert text.count("\n  ") == 30


def test_an_edited_threshold_takes_effect(stager, night):
    edited = pickle.loads(pickle.dumps(stager))
    edited.thresholds_.loc[("R", "EMGActivity"), "upper"] = -100
    assert "R" in stager.predict(night[0])
    assert "R" not in edited.predict(night[0])


def test_a_seed_fixes_it_and_rows_are_independent(stager, night):
    F, y = night
    assert fit(F, y).thresholds_.equals(stager.thresholds_)
    assert not fit(F, y, random_state=1).thresholds_.equals(stager.thresholds_)
    assert_array_equal(stager.predict_proba(F[[7, 3]]), stager.predict_proba(F)[[7, 3]])


def test_it_passes_through_cross_validation(night):
    stager = SymbolicFusionStager(n_generations=20, random_state=0)
    assert cross_val_score(stager, *night, cv=2).mean() > 0.75
    search = GridSearchCV(stager, {"softness": [0, 0.3]}, cv=2, scoring="neg_log_loss")
    assert np.isfinite(search.fit(*night).cv_results_["mean_test_score"]).all()


def test_a_dataframe_is_read_by_name(stager, night):
    frame = pd.DataFrame(night[0], columns=NAMES)
    assert_array_equal(stager.predict(frame.iloc[:, ::-1]), stager.predict(night[0]))
    with pytest.raises(ValueError, match=r"lacks the columns.*EMGActivity"):
        stager.predict(frame.iloc[:, :8])


def test_conditions_on_constant_columns_are_dropped(stager, night):
    F, y = night[0] * [1, 1, 1, 1, 1, 1, 0, 0, 1], night[1]
    lean = fit(F, y)
    dropped = lean.thresholds_.query("source == 'dropped'").index.unique("parameter")
    assert set(dropped) == {"EOGEyeMovement", "EOGCorrelation"}
    assert "EOG" not in lean.export_rules()
    assert_array_equal(lean.predict(night[0]), lean.predict(F))
    for rows in (F, F[:2]):
        with pytest.warns(UserWarning, match=r"EOGCorrelation.*are missing"):
            stager.predict(rows)


def test_another_source_of_muscle_tone_warns_also_after_loading(
    stager, night, tmp_path
):
    stager.save(tmp_path / "a.json")
    for own in (stager, SymbolicFusionStager.load(tmp_path / "a.json")):
        with pytest.warns(UserWarning, match=r"EMGActivity.*outside the range"):
            own.predict(night[0] - 12 * (np.arange(9) == 8))


def test_a_flat_epoch_is_wake_with_a_warning(stager, night):
    rows = np.vstack([SleepParameters(100).transform(np.zeros((1, 3000))), night[0]])
    with pytest.warns(UserWarning, match="1 epoch.s. is flat"):
        assert stager.predict(rows)[0] == "W"


def test_a_stage_that_is_never_scored_stays_reachable(night):
    F, y = night
    with pytest.warns(UserWarning, match="No epoch is scored as N3"):
        stager = fit(F, np.where(y == "N3", "?", y))
    assert f1_score(y == "N3", stager.predict(F) == "N3") > 0.4
    assert "N3 (no scored epoch" in stager.export_rules()


@pytest.mark.parametrize(
    ("y", "message"),
    [
        ([0, 1, 2, 3, 4] * 2, "holds 0, 1, 2, 3, 4.*must be the strings"),
        (["Wake", "REM"] * 5, "'REM', 'Wake'"),
        (["W", "R", *[None] * 8], "holds None"),
        (["W", "R", *"????????"], "2 epoch.*at least 4"),
        (["W"] * 10, "two stages"),
        (["W", "R"], "10 epochs but 2 labels"),
    ],
)
def test_wrong_labels_say_what_is_needed(night, y, message):
    with pytest.raises(ValueError, match=message):
        SymbolicFusionStager().fit(night[0][:10], y)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"REM": {"EMGActivity": "low"}}, "A stage in rules"),
        ({"R": {"EMG": "low"}}, "A parameter in rules"),
        ({"R": {"EMGActivity": "atonic"}}, "A symbol in rules"),
        ({"R": {}}, "their conditions"),
    ],
)
def test_wrong_rules_are_named(night, change, message):
    with pytest.raises(ValueError, match=message):
        fit(*night, rules=default_rules() | change)


def test_signals_in_place_of_parameters_are_refused():
    with pytest.raises(ValueError, match="table that SleepParameters makes"):
        SymbolicFusionStager().fit(np.ones((6, 1, 3000)), ["W", "R"] * 3)


@pytest.mark.parametrize("scale", [1, [1, 1, 1, 1, 1, 1, 0, 0, 1]])
def test_the_file_reads_back_the_same(night, tmp_path, scale):
    F = night[0] * scale
    stager = fit(F, night[1], rules=default_rules(), decision="cascade")
    stager.save(tmp_path / "a.json")
    loaded = SymbolicFusionStager.load(tmp_path / "a.json")
    assert loaded.thresholds_.equals(stager.thresholds_)
    assert clone(loaded).get_params() == stager.get_params()
    assert_array_equal(loaded.predict_proba(F), stager.predict_proba(F))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda r: r["thresholds"].pop(3), "not those of its rules"),
        (lambda r: r["thresholds"][0].pop("upper"), "lacks 'upper'"),
        (lambda r: r["thresholds"][0].update(upper="3,5"), "upper must be a number"),
        (lambda r: r["parameters"].update(softness=None), "softness"),
        (lambda r: r["scale"].pop("EMGActivity"), "lacks 'EMGActivity'"),
    ],
)
def test_a_damaged_file_is_named(stager, tmp_path, change, message):
    stager.save(path := tmp_path / "a.json")
    change(record := json.loads(path.read_text()))
    path.write_text(json.dumps(record))
    with pytest.raises(ValueError, match=rf"a\.json is damaged.*{message}"):
        SymbolicFusionStager.load(path)
