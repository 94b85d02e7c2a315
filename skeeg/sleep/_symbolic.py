"""The rule-based stager of Chen et al. (2019)."""

from typing import Any, Self

import numpy as np
import pandas as pd
from scipy.special import softmax
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils import check_array
from sklearn.utils.validation import check_is_fitted

from skeeg._core import (
    UNSCORED,
    StoredMixin,
    VersionedPickleMixin,
    check_choice,
    check_int,
    check_real,
    check_seed,
    check_weights,
    saved_parameters,
    warn,
)
from skeeg.sleep._flat import flat_by_fitted_range, flat_epochs, is_scaled, warn_if_flat
from skeeg.sleep._labels import Codes, check_enough, check_stage_labels, find_codes
from skeeg.sleep._night import accuracy, centre_and_scale
from skeeg.sleep._rules import PARAMETERS, WORDS, Rules, check_rules
from skeeg.sleep._thresholds import DESettings, default_thresholds, evolve_thresholds
from skeeg.sleep._wording import explain_conditions, rules_in_words

_DECISIONS = ("margin", "cascade")
_SIGNS = {"high": (1,), "low": (-1,), "middle": (1, -1)}
_TEMPERATURE = 0.3  # the margin, in standard deviations, that adds 1 to the log odds
_MAX_MARGIN = 10.0  # a rule that has no condition left gets its negative
_RANGE_KEYS = "least", "greatest"


class SymbolicFusionStager(
    ClassifierMixin, StoredMixin, VersionedPickleMixin, BaseEstimator
):
    """Stage epochs by readable rules, whose thresholds are fitted to the patient.

    Each stage has a rule: conditions such as "muscle tone is low" that must all hold.
    Differential evolution sets each rule's thresholds for that stage's F1 on the scored
    epochs. A rule's margin is that of its weakest condition, in standard deviations.

    It takes epochs one by one. `PersonalizedStager` adds their order, and is better.

    Parameters
    ----------
    rules : dict, optional
        As `skeeg.sleep.default_rules` gives them, which is the default.
    decision : {"margin", "cascade"}, default="margin"
        The rule with the largest margin wins; or, as in the paper, the first that
        holds, and otherwise the last.
    softness : float, default=0.3
        In ``fit``, an epoch within about this margin of a rule counts in part, and
        thresholds that the scored epochs leave free stay near them. 0 is the paper's
        plain F1.
    n_generations : int, default=100
        The most for each stage. An F1 of 0.98 ends it.
    population_factor : int, default=5
        The members of a population for each threshold of its rule.
    mutation, crossover : float, default=0.5, 0.9
        Differential evolution's F and CR.
    random_state : int or numpy generator, optional
        Fixes the thresholds.

    Attributes
    ----------
    thresholds_ : pandas.DataFrame
        A line for each stage and parameter: the ``symbol``; ``lower`` and ``upper``,
        between which it holds, in the parameter's ``unit``, which behind a scaler is
        "scaled units"; and their ``source``:
        "scored", "default" for a stage with no scored epoch, or "dropped" for a
        constant column. Predictions follow this table, also if you edit it.
    scale_ : pandas.Series
        Each parameter's standard deviation in ``fit``, with far outliers clipped.
    classes_ : ndarray of str
        The stages of the rules, sorted; or the numbers that stood for them in ``fit``.
    n_features_in_, feature_names_in_
        Nine; and their names, if ``fit`` had a DataFrame.

    Examples
    --------
    >>> from skeeg import SleepParameters, SymbolicFusionStager
    >>> from skeeg.datasets import make_polysomnography
    >>> night = make_polysomnography(n_epochs=300, sfreq=100, random_state=1)
    >>> F = SleepParameters(100, eeg=0, eog=(1, 2), emg=3).fit_transform(night.data)
    >>> stager = SymbolicFusionStager(random_state=0).fit(F[::2], night.target[::2])
    >>> stager.score(F[1::2], night.target[1::2]) > 0.7
    True
    >>> stager.thresholds_.loc[("R", "EMGActivity"), "symbol"]
    'low'
    """

    # Defaults for older pickles.
    population_factor, mutation, crossover = 5, 0.5, 0.9
    _codes: Codes = None

    _stored_format = "SymbolicFusionStager", 2

    def __init__(
        self,
        rules: Rules | None = None,
        *,
        decision: str = "margin",
        softness: float = 0.3,
        n_generations: int = 100,
        population_factor: int = 5,
        mutation: float = 0.5,
        crossover: float = 0.9,
        random_state: Any = None,
    ) -> None:
        self.rules = rules
        self.decision = decision
        self.softness = softness
        self.n_generations = n_generations
        self.population_factor = population_factor
        self.mutation = mutation
        self.crossover = crossover
        self.random_state = random_state

    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> Self:
        """Set the thresholds.

        A stage with no scored epoch gets thresholds relative to all epochs of ``X``,
        with a warning. A condition on a constant column is dropped.

        Parameters
        ----------
        X : array-like of shape (n_epochs, 9)
            From `SleepParameters`. A DataFrame with its names is read by name.
        y : array-like of shape (n_epochs,)
            W, N1, N2, N3 or R. An epoch marked ``?`` helps to set the scale only.
            Numbers are taken only as scikit-learn's tools give them: in sorted order.
        sample_weight : array-like of shape (n_epochs,), optional
            Each epoch's weight in the F1. With 0 it counts as unscored.

        Returns
        -------
        self
        """
        rules, settings = self._settings()
        table = _check_table(X)
        codes = find_codes(y, table)
        stages = check_stage_labels(y, len(table), codes)
        weights = check_weights(sample_weight, len(table))
        stages[weights == 0], is_live = UNSCORED, ~flat_epochs(table)
        if not is_live.any():
            raise ValueError("The EEG of every epoch is flat. Choose another channel.")
        table, stages, weights = table[is_live], stages[is_live], weights[is_live]
        check_enough(stages)
        if unknown := set(stages.tolist()) - {*rules, UNSCORED}:
            raise ValueError(f"y holds {sorted(unknown)}, for which rules has no rule.")
        centre, scale = centre_and_scale(table)
        if not scale.any():
            raise ValueError("Every epoch has the same parameters. Is the signal flat?")
        scored = stages != UNSCORED
        standardised = (table[scored] - centre) / np.where(scale > 0, scale, 1)
        rng, rows = check_seed(self.random_state), {}
        for stage, rule in rules.items():
            is_stage = stages[scored] == stage
            bounds = []
            for name, symbol in rule.items():
                column = PARAMETERS.index(name)
                source = "scored" if is_stage.any() else "default"
                source = source if scale[column] else "dropped"
                rows[stage, name] = _make_row(name, symbol, -np.inf, np.inf, source)
                if scale[column]:
                    bounds += [(column, sign, symbol) for sign in _SIGNS[symbol]]
            thresholds = default_thresholds(
                np.array([b[2] == "middle" for b in bounds])
            )
            if bounds and is_stage.any():
                columns = np.array([sign * standardised[:, j] for j, sign, _ in bounds])
                thresholds = evolve_thresholds(
                    columns, is_stage, weights[scored], settings, rng
                )
            for (j, sign, _), threshold in zip(bounds, thresholds, strict=True):
                side = "lower" if sign > 0 else "upper"
                rows[stage, PARAMETERS[j]][side] = (
                    centre[j] + sign * threshold * scale[j]
                )
        self._set_fitted(rows, scale, np.array([table.min(axis=0), table.max(axis=0)]))
        self._codes = codes
        self.__dict__.pop("feature_names_in_", None)
        if isinstance(X, pd.DataFrame) and all(isinstance(c, str) for c in X.columns):
            self.feature_names_in_ = X.columns.to_numpy(object)
        if codes:  # predict only the stages that have a code
            self.classes_ = np.array(list(codes.values()))
        elif absent := [stage for stage in rules if stage not in stages]:
            warn(
                f"No epoch is scored as {', '.join(absent)}, so default thresholds "
                "relative to these epochs stand in. If the night has that stage, score "
                "a few epochs of it."
            )
        return self

    def predict(self, X: Any) -> np.ndarray:
        """Stage each epoch. One whose EEG is flat is W, with a warning.

        Parameters
        ----------
        X : array-like of shape (n_epochs, 9)
            From `SleepParameters`, with the channels that ``fit`` had.

        Returns
        -------
        ndarray of str of shape (n_epochs,)
        """
        best = self._margins(X).argmax(axis=1)
        return self.classes_[best]

    def predict_proba(self, X: Any) -> np.ndarray:
        """Turn the rules' margins into probabilities, which are not calibrated.

        Parameters
        ----------
        X : array-like of shape (n_epochs, 9)
            As in `predict`.

        Returns
        -------
        ndarray of shape (n_epochs, n_classes)
            In the order of ``classes_``.
        """
        return softmax(self._margins(X) / _TEMPERATURE, axis=1)

    def score(self, X: Any, y: Any, sample_weight: Any = None) -> float:
        """Compute the accuracy on the epochs that are not marked ``?``.

        Parameters
        ----------
        X, y
            As in `fit`.
        sample_weight : array-like of shape (n_epochs,), optional

        Returns
        -------
        float
        """
        predicted = check_stage_labels(
            labels := self.predict(X), len(labels), self._codes
        )
        stages = check_stage_labels(y, len(predicted), self._codes)
        return accuracy(stages, predicted, sample_weight)

    def explain(self, X: Any) -> pd.DataFrame:
        """Tell, for each epoch, which condition of which rule held or failed.

        Parameters
        ----------
        X : array-like of shape (n_epochs, 9)
            As in `predict`.

        Returns
        -------
        pandas.DataFrame
            Indexed by ``epoch``, ``stage`` and ``parameter``: the ``value``; the
            ``symbol`` that it has under this stage's thresholds; what the rule
            ``needs``; ``lower`` and ``upper``; the ``margin``; whether the condition
            ``holds``, and the whole ``rule_holds``; and the epoch's ``decision``.
        """
        decisions = check_stage_labels(
            labels := self.predict(X), len(labels), self._codes
        )
        return explain_conditions(*self._conditions(_check_table(X)), decisions)

    def export_rules(self) -> str:
        """Put the rules and their thresholds into a clinician's words.

        Returns
        -------
        str
            To print.
        """
        check_is_fitted(self)
        return rules_in_words(self.thresholds_, self.decision)

    def _to_record(self) -> dict[str, Any]:
        parameters = saved_parameters(self)
        rows = self.thresholds_.drop(columns="unit").reset_index().to_dict("records")
        rows = [
            {k: v for k, v in row.items() if v not in (-np.inf, np.inf)} for row in rows
        ]
        content = {"parameters": parameters, "scale": self.scale_.to_dict()}
        for end, values in zip(_RANGE_KEYS, self._seen, strict=True):
            content[end] = dict(zip(PARAMETERS, values, strict=True))
        return content | {"thresholds": rows}

    @classmethod
    def _from_record(cls, record: dict[str, Any]) -> Self:
        self, rows = cls(**record["parameters"]), {}
        rules = self._settings()[0]
        scale = np.array([check_real(k, record["scale"][k], 0) for k in PARAMETERS])
        for row in record["thresholds"]:
            sides = ["lower" if s > 0 else "upper" for s in _SIGNS[row["symbol"]]]
            limits = {"lower": -np.inf, "upper": np.inf} | {
                side: check_real(side, row[side], -np.inf)
                for side in ("lower", "upper")
                if side in row or (side in sides and row["source"] != "dropped")
            }
            name, symbol, source = row["parameter"], row["symbol"], row["source"]
            rows[row["stage"], name] = _make_row(
                name, symbol, limits["lower"], limits["upper"], source
            )
        if list(rows) != [(s, name) for s, rule in rules.items() for name in rule]:
            raise ValueError("its thresholds are not those of its rules.")
        ranges = [
            [check_real(k, record[end][k], -np.inf) for k in PARAMETERS]
            for end in _RANGE_KEYS
        ]
        self._set_fitted(rows, scale, np.array(ranges))
        return self

    def _settings(self) -> tuple[Rules, DESettings]:
        check_choice("decision", self.decision, _DECISIONS)
        return check_rules(self.rules), DESettings(
            check_real("softness", self.softness, 0),
            check_int("n_generations", self.n_generations, 1),
            check_int("population_factor", self.population_factor, 1),
            check_real("mutation", self.mutation, 0, 2),
            check_real("crossover", self.crossover, 0, 1),
        )

    def _set_fitted(
        self, rows: dict[tuple[str, str], dict], scale: np.ndarray, ranges: np.ndarray
    ) -> None:
        self._seen = ranges  # each column's minimum and maximum in fit
        index = pd.MultiIndex.from_tuples(rows, names=["stage", "parameter"])
        self.thresholds_ = pd.DataFrame(list(rows.values()), index=index)
        if is_scaled(ranges[1]):
            self.thresholds_["unit"] = "scaled units"
        self.scale_ = pd.Series(scale, index=PARAMETERS)
        self.classes_ = np.unique(np.array(index.get_level_values(0), dtype="U2"))
        self.n_features_in_ = len(PARAMETERS)

    def _conditions(
        self, table: np.ndarray
    ) -> tuple[pd.DataFrame, np.ndarray, np.ndarray]:
        """Return the conditions not dropped, with each epoch's values and margins."""
        names = self.thresholds_.index.get_level_values(1)
        conditions = self.thresholds_[self.scale_[names].to_numpy() > 0]
        names = conditions.index.get_level_values(1)
        values = table[:, [PARAMETERS.index(name) for name in names]]
        inside = np.minimum(
            values - conditions["lower"].to_numpy(),
            conditions["upper"].to_numpy() - values,
        )
        return conditions, values, inside / self.scale_[names].to_numpy()

    def _margins(self, X: Any) -> np.ndarray:
        """Return each rule's margin for each epoch, in the order of ``classes_``."""
        check_is_fitted(self)
        conditions, _, condition_margins = self._conditions(table := _check_table(X))
        is_flat = flat_by_fitted_range(table, self._seen, self.scale_.to_numpy())
        warn_if_flat(is_flat)
        self._warn_of_other_channels(table[~is_flat])
        order = list(self.thresholds_.index.unique(0))
        margins = np.full((len(condition_margins), len(order)), -_MAX_MARGIN)
        for k, stage in enumerate(order):
            if (in_rule := conditions.index.get_level_values(0) == stage).any():
                weakest = condition_margins[:, in_rule].min(axis=1)
                margins[:, k] = weakest.clip(max=_MAX_MARGIN)
        if check_choice("decision", self.decision, _DECISIONS) == "cascade":
            # A rule decides if it holds and none before it does; the last always holds.
            earlier = np.maximum.accumulate(margins[:, :-1], axis=1)
            margins[:, -1] = np.inf
            margins[:, 1:] = np.minimum(margins[:, 1:], -earlier)
        margins[is_flat] = np.where(np.array(order) == "W", _MAX_MARGIN, -_MAX_MARGIN)
        return margins[
            :, [order.index(stage) for stage in sorted(self._codes or order)]
        ]

    def _warn_of_other_channels(self, table: np.ndarray) -> None:
        if len(table) == 0:
            return
        is_suspect = ~table.any(axis=0)
        if len(table) >= 100:  # fewer may well be all of one unusual stage
            median = np.median(table, axis=0)
            is_suspect |= (median < self._seen[0]) | (median > self._seen[1])
        if names := list(self.scale_.index[is_suspect & (self.scale_ > 0)]):
            warn(
                f"{names} are missing, or mostly outside the range that fit saw, so "
                "the stages are unreliable. Use the channels and gains that fit had, "
                "or fit again."
            )


def _make_row(name: str, symbol: str, lower: float, upper: float, source: str) -> dict:
    unit = WORDS[name][1]
    return {
        "symbol": symbol,
        "lower": lower,
        "upper": upper,
        "unit": unit,
        "source": source,
    }


def _check_table(X: Any) -> np.ndarray:
    if isinstance(X, pd.DataFrame) and set(PARAMETERS) & set(X.columns):
        if missing := [name for name in PARAMETERS if name not in X.columns]:
            raise ValueError(f"X lacks the columns {missing} of SleepParameters.")
        X = X[list(PARAMETERS)]
    table = check_array(X, dtype=np.float64, allow_nd=True, input_name="X")
    if table.shape[1:] != (len(PARAMETERS),):
        raise ValueError(
            f"X has shape {table.shape}, but the rules need the (n_epochs, 9) table "
            "that SleepParameters makes of the signals."
        )
    return table
