"""A staged night, as tables, sentences, a figure and a page."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.frozen import FrozenEstimator
from sklearn.utils import Bunch

from skeeg._core import STAGES, UNSCORED, Message, merge_spans, overlap, subtract_spans
from skeeg.io import PREDICTED, SOURCE_COLUMN, VERSION, VERSION_COLUMN, write_table
from skeeg.plot import draw_confidence, plot_hypnograms
from skeeg.sleep import NightAnalysis, PersonalizedStager, sleep_statistics
from skeeg.workflows._night import OpenNight, describe_roles
from skeeg.workflows._night_options import SleepOptions
from skeeg.workflows._outputs import drawing
from skeeg.workflows._summary import Summary, rounded
from skeeg.workflows._task import Line, Result, Writer
from skeeg.workflows.report import (
    ALL_FAULTY,
    MARKED,
    N_DOUBTFUL,
    Page,
    Traces,
    add_left_out,
    marked_spans,
    whole_span,
)


@dataclass(frozen=True, kw_only=True)
class SleepResult(Result):
    """What a stager found in one night."""

    options: SleepOptions
    night: OpenNight
    prior: str | None
    analysis: NightAnalysis

    @cached_property
    def epochs(self) -> pd.DataFrame:
        """The table of `NightStager.explain`."""
        return self.analysis.explain()

    @cached_property
    def hypnogram(self) -> pd.Series:
        """The stages, by onset in seconds."""
        stages = self.night.scored.copy()
        stages[:] = self.analysis.stages()
        return stages

    @cached_property
    def statistics(self) -> pd.Series:
        """The night's clinical figures."""
        return sleep_statistics(self.hypnogram, self.options.epoch_length)

    def to_bunch(self) -> Bunch:
        """Return the result of `stage_recording`."""
        return Bunch(
            hypnogram=self.hypnogram,
            scored=self.night.scored,
            statistics=self.statistics,
            epochs=self.epochs,
            stager=self._personal_stager(),
            prior=self.prior,
            channels=self.night.roles,
            left_out=self.left_out,
        )

    def _personal_stager(self) -> PersonalizedStager | None:
        """Wrap the night's rules in a stager that takes other epochs' parameters."""
        night, rules = self.analysis.night, self.analysis.staged.rules
        if rules is None:
            return None
        stager = PersonalizedStager(
            FrozenEstimator(rules),
            epoch_length=self.options.epoch_length,
            random_state=self.options.random_state,
        )
        stager.fit(night.table, night.given[night.good]).estimator_ = rules
        return stager.set_params(estimator=self.model.estimator)

    def summary(self) -> Summary:
        """Say how the night was staged, and show its statistics."""
        yield from describe_roles(
            self.source.file.name, self.night.roles, self.left_out
        )
        scored, staged, load = self.night.scored, self.hypnogram, self.options.load
        counts = ", ".join(f"{(scored == stage).sum()} {stage}" for stage in STAGES)
        n_scored, n_lost = (scored != UNSCORED).sum(), (staged == UNSCORED).sum()
        prior = "YASA as the prior" if self.prior else "no prior"
        rules = f"the rules of {load}" if load else "rules fitted to this night"
        yield (
            f"Of {len(staged)} epochs, {n_scored} were scored ({counts}) and "
            f"{len(staged) - n_scored - n_lost} are predicted, with {prior} and "
            f"{rules}."
        )
        if n_lost:
            yield f"{n_lost} that are faulty, or in gaps or bad spans, stay '?'."
        yield "The accuracy of the predictions is not measured."
        table = self.statistics.rename_axis("statistic").reset_index(name="value")
        is_percent = table["statistic"].str.endswith(("percent", "efficiency"))
        yield rounded(table.assign(unit=np.where(is_percent, "%", "min")))
        yield (
            "wake_after_sleep_onset ends with the last sleep; the AASM's figure adds "
            "the final wake."
        )

    def line(self) -> Line:
        """Return the counts of epochs, and the statistics."""
        scored = self.night.scored
        counts = {"epochs": len(scored), "scored": (scored != UNSCORED).sum()}
        return {"prior": self.prior, **counts, **dict(self.statistics)}

    def writers(self) -> dict[str, Writer]:
        """Return the writers of the rules, the hypnogram and its figure."""
        return {"save": self._save, "out": self._write_stages, "figure": self._draw}

    def _save(self, path: Path) -> None:
        if (rules := self.analysis.staged.rules) is None:
            raise ValueError(
                Message("The night shows one stage, so there are no rules to `save`.")
            )
        rules.save(path)

    def _write_stages(self, path: Path) -> None:
        stages = self.hypnogram
        cases = [self.night.scored != UNSCORED, stages != UNSCORED]
        columns = {
            "onset": stages.index,
            "duration": self.options.epoch_length,
            "stage": stages.to_numpy(),
            SOURCE_COLUMN: np.select(cases, ["scored", PREDICTED], "rejected"),
            "confidence": self.epochs["confidence"].round(3).to_numpy(),
            VERSION_COLUMN: VERSION,
        }
        write_table(pd.DataFrame(columns), path)

    def _draw(self, path: Path) -> None:
        scored = None if self.source.scoring is None else self.night.scored
        with drawing(path, self.source.file.name, 3 if scored is None else 4.8) as ax:
            plot_hypnograms(scored, self.hypnogram, ax=ax)

    def fill_report(self, page: Page) -> None:
        """Add the hypnogram, the rules, an epoch of each stage, and doubtful ones."""
        recording, length = self.night.recording, self.options.epoch_length
        epochs = self.epochs.assign(onset=self.hypnogram.index)
        is_scored = (self.night.scored != UNSCORED).to_numpy()
        page.heading("Result")
        page.say(*self.summary())
        with page.figure("The hypnogram, and its confidence", 4.2) as ax:
            draw_confidence(epochs, is_scored, length, ax)
        spans = np.c_[epochs["onset"], epochs["onset"] + length]
        is_lost = (epochs["stage"] == UNSCORED).to_numpy()
        is_marked = overlap(spans, marked_spans(recording)) > 0
        lost = {
            MARKED: spans[is_lost & is_marked],
            ALL_FAULTY: spans[is_lost],
            "The rest of an epoch that is mostly faulty": spans[is_lost],
            "Less than an epoch": subtract_spans(
                whole_span(recording), merge_spans(spans)
            ),
        }
        add_left_out(
            page, self.left_out, recording, lost, needed=self.night.roles["eeg"]
        )

        page.heading("Evidence")
        if (rules := self.analysis.staged.rules) is not None:
            page.say(
                "These rules describe the night. The prior or smoothing can overrule "
                "them."
            )
            page.quote(rules.export_rules())
        self._draw_examples(page, epochs, epochs[~is_lost & ~is_scored])

    def _draw_examples(
        self, page: Page, epochs: pd.DataFrame, predicted: pd.DataFrame
    ) -> None:
        pool, rng = predicted if len(predicted) else epochs, np.random.default_rng(0)
        by_stage = (pool[pool["stage"] == stage] for stage in STAGES)
        examples = [
            ("At random", rows.iloc[rng.integers(len(rows))])
            for rows in by_stage
            if len(rows)
        ]
        doubtful = predicted.nsmallest(N_DOUBTFUL, "confidence")
        examples += [("Doubtful", epoch) for _, epoch in doubtful.iterrows()]
        page.say(
            "One epoch of each stage is drawn at random, and then the least certain."
        )
        # The scale is fixed, because amplitude matters for staging.
        traces = Traces(page, self.night.recording, (0.3, 35), 100)
        for kind, epoch in examples:
            caption = (
                f"{kind}: {epoch.stage} at {epoch.onset:g} s, confidence "
                f"{epoch.confidence:.2f}"
            )
            if epoch.rules not in (epoch.stage, UNSCORED):
                caption += f"; the rules say {epoch.rules}"
            traces.draw(caption, epoch.onset, self.options.epoch_length)
