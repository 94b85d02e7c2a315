"""Deciding without labels whether a channel holds a focus, from its background."""

from collections.abc import Iterator
from dataclasses import dataclass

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
_CHANNEL_PENALTY = 0.65  # per log(channels), as each could give a false focus
_MIN_LOG_ODDS = -1.5  # a focus under this is not reported even as possible


@dataclass(frozen=True)
class FocusClassifier:
    """Finds at most one focus in a piece, and its complexes."""

    finder: ComplexFinder
    n_channels: int

    def __call__(self, piece: Piece, signs: int, waves: int) -> PolarityCandidate:
        """Search a piece in the given polarities; 0 stands for both."""
        sfreq = self.finder.spike.sfreq
        if (background := Sharpness.of(piece, sfreq)) is None:
            return NO_COMPLEXES
        gain = _LEVEL / background.level
        piece = piece._replace(trace=piece.trace * np.float32(gain))
        candidates = self._candidates(piece, background, signs, waves)
        best = max(candidates, key=lambda c: c.weight, default=NO_COMPLEXES)
        best.complexes[:, HEIGHT] /= gain
        return best._replace(weight=0.0)

    def _candidates(
        self, piece: Piece, background: Sharpness, signs: int, waves: int
    ) -> Iterator[PolarityCandidate]:
        x, sfreq = piece.trace, self.finder.spike.sfreq
        variances = dct_variances(background_waveforms(piece, sfreq, 200))
        prior = -_CHANNEL_PENALTY * np.log(self.n_channels)
        for sign in polarities(signs):
            table, p, baseline = self.finder.spike.find_spikes(
                x, sign, _MIN_CANDIDATE * _LEVEL
            )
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
            likely = []
            for wave in polarities(waves) if len(prominent) else ():
                w = self.finder.waves(x, baseline, sign * wave)
                horizon = self.finder.wave.horizon
                settings = _MIN_WAVE * _LEVEL, horizon, sfreq, piece.core
                complexes, apices, support = find_complexes(prominent, p, w, *settings)
                if len(complexes) == 0:
                    continue
                focus, log_odds = fit_focus(spikes, complexes, apices, wave)
                if log_odds + prior > _MIN_LOG_ODDS:
                    likely.append((focus, expit(log_odds + prior), w, support))
            if likely:  # choose the wave's polarity with the most support
                focus, proba, w, _ = max(
                    likely, key=lambda x: x[1] * x[3] * wave_prior(x[0].wave)
                )
                yield self._candidate(focus, proba, spikes, w)

    def _candidate(
        self, focus: Focus, proba: float, spikes: SpikeCandidates, w: np.ndarray
    ) -> PolarityCandidate:
        spike_log_odds = focus.log_odds(
            spikes.table, spikes.waveforms, spikes.sfreq, spikes.seconds
        )
        table, is_member = focus.complexes(
            spikes.table, spike_log_odds, w, self.finder.wave.horizon, spikes.sfreq
        )
        # In the wrong polarity, the troughs round one spike look like two.
        heights = table[:, HEIGHT].clip(0, 20 * _LEVEL) / table[:, COUNT]
        weight = proba * (heights @ table[:, CONFIDENCE]) * wave_prior(focus.wave)
        table[:, CONFIDENCE] = np.minimum(table[:, CONFIDENCE], proba)
        apices = spikes.table[is_member, APEX]
        return PolarityCandidate(table, apices, weight, focus.sign)
