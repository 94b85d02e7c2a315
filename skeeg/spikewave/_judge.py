"""With no labels: whether a channel holds a focus, judged by its own background."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from skeeg.spikewave._background import (
    TIMES,
    Sharpness,
    cut,
    ordinary_waveforms,
    variances,
)
from skeeg.spikewave._evidence import Candidates, weigh
from skeeg.spikewave._focus import Focus
from skeeg.spikewave._reader import Reader, either, rarity
from skeeg.spikewave._rules import (
    APEX,
    CONFIDENCE,
    COUNT,
    HEIGHT,
    NOTHING,
    Option,
    find_complexes,
)
from skeeg.spikewave._traces import Piece

# Each trace is scaled until its background's sharpness is this many µV, so that the
# elements' heights mean the same at any gain.
_LEVEL = 12.0
# In units of _LEVEL: the smallest candidate spike, the smallest that the rules look at,
# and the smallest wave.
_CANDIDATE, _PLAIN, _WAVE = 2.0, 3.0, 1.5
_MANY = 0.65  # a penalty per log(channels), as each could give a false focus
_UNLIKELY = -1.5  # log-odds; a focus under it is not even mentioned as a doubt


@dataclass(frozen=True)
class Judge:
    """Finds at most one focus in a piece, and its complexes."""

    reader: Reader
    n_channels: int

    def __call__(self, piece: Piece, signs: int, waves: int) -> Option:
        """Judge a piece in each polarity that is open; 0 stands for both."""
        sfreq = self.reader.spike.sfreq
        if (background := Sharpness.of(piece, sfreq)) is None:
            return NOTHING
        gain = _LEVEL / background.level
        piece = piece._replace(trace=piece.trace * np.float32(gain))
        options = self._options(piece, background, signs, waves)
        best = max(options, key=lambda option: option.weight, default=NOTHING)
        best.complexes[:, HEIGHT] /= gain
        return best._replace(weight=0.0)

    def _options(
        self, piece: Piece, background: Sharpness, signs: int, waves: int
    ) -> Iterator[Option]:
        x, sfreq = piece.trace, self.reader.spike.sfreq
        usual = variances(ordinary_waveforms(piece, sfreq, 200))
        prior = -_MANY * np.log(self.n_channels)
        for sign in either(signs):
            table, p, baseline = self.reader.spike.find_spikes(
                x, sign, _CANDIDATE * _LEVEL
            )
            at = table[:, APEX].copy()
            loudness = background.loudness(at)
            spikes = Candidates(
                sign,
                table,
                sign * cut(x, at, TIMES * sfreq),
                table[:, HEIGHT] / _LEVEL / loudness,
                sign * background.sharpness[at.astype(int)] / loudness,
                usual,
                sfreq,
                background.seconds,
            )
            plain = table[spikes.contrast > _PLAIN]
            likely = []
            for wave in either(waves) if len(plain) else ():
                w = self.reader.waves(x, baseline, sign * wave)
                settings = _WAVE * _LEVEL, self.reader.wave.horizon, sfreq, piece.core
                complexes, apices, support = find_complexes(plain, p, w, *settings)
                if len(complexes) == 0:
                    continue
                focus, log_odds = weigh(spikes, complexes, apices, wave)
                if log_odds + prior > _UNLIKELY:
                    likely.append((focus, expit(log_odds + prior), w, support))
            if likely:  # choose the wave's polarity with the most support
                focus, chance, w, _ = max(
                    likely, key=lambda x: x[1] * x[3] * rarity(x[0].wave)
                )
                yield self._option(focus, chance, spikes, w)

    def _option(
        self, focus: Focus, chance: float, spikes: Candidates, w: np.ndarray
    ) -> Option:
        odds = focus.log_odds(
            spikes.table, spikes.waveforms, spikes.sfreq, spikes.seconds
        )
        table, is_in = focus.complexes(
            spikes.table, odds, w, self.reader.wave.horizon, spikes.sfreq
        )
        # In the wrong polarity, the troughs round one spike look like two.
        heights = table[:, HEIGHT].clip(0, 20 * _LEVEL) / table[:, COUNT]
        weight = chance * (heights @ table[:, CONFIDENCE]) * rarity(focus.wave)
        table[:, CONFIDENCE] = np.minimum(table[:, CONFIDENCE], chance)
        return Option(table, spikes.table[is_in, APEX], weight, focus.sign)
