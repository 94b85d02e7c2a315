"""Deciding without labels whether a trace holds a focus, from its background."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from skeeg.spikewave._background import (
    TIMES,
    Sharpness,
    background_waveforms,
    cut_waveforms,
    dct_variances,
)
from skeeg.spikewave._complex_finder import ComplexFinder, polarities, wave_prior
from skeeg.spikewave._evidence import SpikeCandidates, fit_focus
from skeeg.spikewave._focus import Focus
from skeeg.spikewave._model import Weights
from skeeg.spikewave._rules import (
    APEX,
    CONFIDENCE,
    COUNT,
    HEIGHT,
    NO_COMPLEXES,
    PolarityCandidate,
    find_complexes,
)
from skeeg.spikewave._traces import Piece

# Each trace is scaled until its background's sharpness is this many µV, so that the
# elements' heights mean the same at any gain.
_LEVEL = 12.0
# In units of _LEVEL: the smallest candidate spike, the smallest spike that is passed to
# the rules, and the smallest wave.
_MIN_CANDIDATE, _MIN_SPIKE, _MIN_WAVE = 2.0, 3.0, 1.5
# Per log(channels), as each could give a false focus. It is set by hand, under the 1 of
# independent channels.
_CHANNEL_PENALTY = 0.65
# Under the first, a focus is dropped. So is a channel's under the second, as no other
# piece can speak for it.
MIN_LOG_ODDS, _MIN_POSSIBLE = -1.5, -0.7


class Hypothesis(NamedTuple):
    """A possible focus in a trace, for one polarity of spike and one of wave."""

    focus: Focus
    evidence: dict[str, float]
    spikes: SpikeCandidates
    waves: np.ndarray  # their heights at each time point
    support: float  # that the rules give to these polarities
    gain: float  # by which the trace was scaled
    horizon: int

    def spike_log_odds(self) -> np.ndarray:
        """Return each spike's log-odds of being of this focus, by its waveform."""
        spikes = self.spikes
        return self.focus.log_odds(
            spikes.table, spikes.waveforms, spikes.sfreq, spikes.seconds
        )

    def complexes(self, log_odds: np.ndarray, proba: float = 1.0) -> PolarityCandidate:
        """Join the spikes with positive ``log_odds``. ``proba`` is the focus's."""
        spikes, focus = self.spikes.table, self.focus
        table, is_member = focus.complexes(
            spikes, log_odds, self.waves, self.horizon, self.spikes.sfreq
        )
        # In the wrong polarity, the troughs round one spike look like two.
        heights = table[:, HEIGHT].clip(0, 20 * _LEVEL) / table[:, COUNT]
        weight = proba * (heights @ table[:, CONFIDENCE]) * wave_prior(focus.wave)
        table[:, HEIGHT] /= self.gain
        return PolarityCandidate(table, spikes[is_member, APEX], weight, focus.sign)


def find_hypotheses(
    finder: ComplexFinder, piece: Piece, signs: int, waves: int
) -> Iterator[Hypothesis]:
    """Look for a focus in the given polarities; 0 stands for both."""
    sfreq, horizon = finder.spike.sfreq, finder.wave.horizon
    if (background := Sharpness.of(piece, sfreq)) is None:
        return
    gain = _LEVEL / background.level
    piece = piece._replace(trace=(x := piece.trace * np.float32(gain)))
    variances = dct_variances(background_waveforms(piece, sfreq, 200))
    for sign in polarities(signs):
        table, p, baseline = finder.spike.find_spikes(x, sign, _MIN_CANDIDATE * _LEVEL)
        at = table[:, APEX].copy()
        level = background.relative_level(at)
        spikes = SpikeCandidates(
            sign,
            table,
            sign * cut_waveforms(x, at, TIMES * sfreq),
            table[:, HEIGHT] / _LEVEL / level,
            sign * background.sharpness[at.astype(int)] / level,
            variances,
            sfreq,
            background.seconds,
        )
        prominent = table[spikes.contrast > _MIN_SPIKE]
        for wave in polarities(waves) if len(prominent) else ():
            w = finder.waves(x, baseline, sign * wave)
            settings = _MIN_WAVE * _LEVEL, horizon, sfreq, piece.core
            complexes, apices, support = find_complexes(prominent, p, w, *settings)
            if len(complexes):
                focus, evidence = fit_focus(spikes, complexes, apices, wave)
                yield Hypothesis(focus, evidence, spikes, w, support, gain, horizon)


def choose_hypothesis(
    judged: Sequence[tuple[Hypothesis, float]],
    score_spikes: Callable[[Hypothesis], np.ndarray],
) -> tuple[PolarityCandidate, float]:
    """Return the complexes of the best of these hypotheses, and its log-odds."""
    # A focus that counts comes before any that is only possible, however strong.
    threshold = 0 if any(log_odds > 0 for _, log_odds in judged) else MIN_LOG_ODDS
    found = [(NO_COMPLEXES, -np.inf)]
    for sign in (1, -1):
        likely = [(h, x) for h, x in judged if h.focus.sign == sign and x > threshold]
        if likely:  # choose the wave's polarity with the most support
            best, log_odds = max(
                likely,
                key=lambda x: expit(x[1]) * x[0].support * wave_prior(x[0].focus.wave),
            )
            candidate = best.complexes(score_spikes(best), expit(log_odds))
            found.append((candidate, log_odds))
    return max(found, key=lambda pair: pair[0].weight)


@dataclass(frozen=True)
class FocusClassifier:
    """Finds at most one focus in a piece of one channel, and its complexes."""

    finder: ComplexFinder
    weights: Weights
    n_channels: int

    def __call__(self, piece: Piece, signs: int, waves: int) -> PolarityCandidate:
        """Search a piece in the given polarities; 0 stands for both."""
        prior = -_CHANNEL_PENALTY * np.log(self.n_channels)
        judged = [
            (h, float(self.weights["channel"](h.evidence)) + prior)
            for h in find_hypotheses(self.finder, piece, signs, waves)
        ]
        best, log_odds = choose_hypothesis(judged, Hypothesis.spike_log_odds)
        if log_odds < _MIN_POSSIBLE:
            return NO_COMPLEXES
        confidences = best.complexes[:, CONFIDENCE]
        np.minimum(confidences, expit(log_odds), out=confidences)
        return best._replace(weight=0.0)
