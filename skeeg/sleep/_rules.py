"""Table 2 of Chen et al. (2019), and the wording of its parameters."""

from collections.abc import Mapping
from typing import Any

from skeeg._core import STAGES, check_choice

Rules = dict[str, dict[str, str]]
SYMBOLS = ("low", "middle", "high")
MIN_POWER = 1e-4  # µV², under any amplifier's noise: a flat epoch reads -40 dB

# For each parameter: what it is, its unit, and the reading of each symbol.
WORDS = {
    "EEGLowWaveEnergy": ("slow-wave power", "dB re 1 µV²", "low", "moderate", "high"),
    "EEGSleepSpindles": ("spindle activity", "dB", "doubtful", "possible", "clear"),
    "EEGLWProportion": ("the share of slow waves", "dB", "low", "moderate", "high"),
    "EEGThetaProportion": ("the share of theta", "dB", "low", "moderate", "high"),
    "EEGStability": ("the EEG", "dB", "unstable", "mixed", "stable"),
    "EEGKComplex": ("the largest slow wave", "dB re 1 µV", "low", "moderate", "high"),
    "EOGEyeMovement": ("eye movement", "dB re 1 µV", "slight", "moderate", "marked"),
    "EOGCorrelation": ("the gaze", "r", "conjugate", "uncertain", "disconjugate"),
    "EMGActivity": ("muscle tone", "dB re 1 µV", "low", "moderate", "normal or high"),
}
PARAMETERS = tuple(WORDS)
# Roughly where each stage lies, in standard deviations from a night's median.
STAGE_CENTROIDS = {
    "W": (-0.3, -0.9, -0.5, -1.5, -1.5, 0.2, 1.0, -0.5, 1.7),
    "N1": (-0.5, -0.2, -0.5, -0.3, -0.3, -0.5, 0.2, -0.3, 0.5),
    "N2": (0.1, 0.5, 0.1, 0.1, 0.2, 0.1, -0.3, 0.3, -0.1),
    "N3": (1.9, 0.0, 1.4, 0.6, 1.1, 1.0, 0.0, 0.5, -0.5),
    "R": (-0.8, -0.2, -1.0, 0.1, -0.2, -1.1, 0.8, -1.0, -0.7),
}


def default_rules() -> Rules:
    """Give the paper's rules, to read, or to change and hand to a stager.

    A rule holds if all its conditions do. "high" is above a threshold, "low" under
    one, and "middle" between two: 34 thresholds in all. The cascade tries the rules in
    their order, and falls back on the last.

    Returns
    -------
    dict
        For each stage, a dict from parameter to "low", "middle" or "high".

    Examples
    --------
    >>> from skeeg.sleep import default_rules
    >>> rules = default_rules()
    >>> list(rules), rules["R"]["EMGActivity"]
    (['W', 'N2', 'N3', 'R', 'N1'], 'low')
    >>> rules["R"]["EOGEyeMovement"] = "high"  # for SymbolicFusionStager(rules)
    """
    return {
        "W": {
            "EEGThetaProportion": "low",
            "EEGStability": "low",
            "EEGKComplex": "high",
            "EOGEyeMovement": "high",
            "EMGActivity": "high",
        },
        "N2": {
            "EEGThetaProportion": "high",
            "EEGStability": "high",
            "EEGLowWaveEnergy": "low",
            "EEGKComplex": "middle",
            "EEGSleepSpindles": "high",
            "EOGEyeMovement": "low",
            "EOGCorrelation": "high",
        },
        "N3": {
            "EEGLWProportion": "high",
            "EEGStability": "high",
            "EEGLowWaveEnergy": "high",
            "EEGSleepSpindles": "low",
            "EOGEyeMovement": "middle",
            "EOGCorrelation": "high",
        },
        "R": {
            "EEGThetaProportion": "low",
            "EEGLWProportion": "low",
            "EEGStability": "middle",
            "EEGLowWaveEnergy": "low",
            "EEGSleepSpindles": "low",
            "EOGCorrelation": "low",
            "EMGActivity": "low",
        },
        "N1": {
            "EEGStability": "middle",
            "EEGLowWaveEnergy": "low",
            "EEGKComplex": "low",
            "EEGSleepSpindles": "low",
            "EMGActivity": "low",
        },
    }


def check_rules(rules: Any) -> Rules:
    """Return a checked copy of ``rules``; None is the paper's."""
    if rules is None:
        return default_rules()
    is_table = isinstance(rules, Mapping) and len(rules) > 1
    if not (is_table and all(isinstance(r, Mapping) and r for r in rules.values())):
        raise ValueError(
            "rules must give two or more stages their conditions, as "
            f"skeeg.sleep.default_rules() does; got {rules!r}."
        )
    return {
        check_choice("A stage in rules", stage, STAGES): {
            check_choice("A parameter in rules", name, PARAMETERS): check_choice(
                "A symbol in rules", symbol, SYMBOLS
            )
            for name, symbol in rule.items()
        }
        for stage, rule in rules.items()
    }
