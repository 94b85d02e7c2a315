import numpy as np
import pytest
from sklearn.pipeline import make_pipeline

from skeeg import AmplitudePGESDetector, BandPassFilter, PGESDetector, PostictalFeatures

RATE = 100
FEATURES = PostictalFeatures(RATE, families="emd")
RULE = AmplitudePGESDetector(RATE)


def record(*parts, hertz=3):
    """Draw 6 channels with a rhythm of one size after another, each for its seconds."""
    sizes = np.concatenate([np.full(round(s * RATE), size) for size, s in parts])
    rng, t = np.random.default_rng(0), np.arange(len(sizes)) / RATE
    rates = np.where(sizes > 100, hertz, 2)
    waves = np.sin(2 * np.pi * rates * t + rng.uniform(0, 6, (6, 1)))
    return sizes * waves + rng.normal(size=waves.shape)


def fit(X, y):
    return PGESDetector(n_estimators=10, random_state=0).fit(FEATURES.transform(X), y)


@pytest.fixture(scope="module", params=["detector", "rule"])
def tabulate(request):
    if request.param == "rule":
        return lambda x: RULE.duration_table([x]).iloc[0]
    fitted = fit([record((0, end), (30, 40 - end)) for end in (10, 25)], [10, 25])
    return lambda x: fitted.duration_table(FEATURES.transform([x])).iloc[0]


@pytest.mark.parametrize(("delay", "hertz"), [(2, 3), (9.5, 10), (20, 3)])
def test_the_suppression_after_an_early_mark_is_timed(tabulate, delay, hertz):
    found = tabulate(record((400, delay), (0, 15), (30, 15), hertz=hertz))
    assert (found.delay, found.duration) == pytest.approx((delay, 15), abs=2)
    assert (found.ending, found.index[-1]) == ("seen", "delay")


def test_a_pause_between_clonic_bursts_is_part_of_the_seizure(tabulate):
    found = tabulate(record((300, 3), (0, 2), (300, 1), (0, 20), (30, 10)))
    assert (found.delay, found.duration) == pytest.approx((6, 20), abs=2)


@pytest.mark.parametrize("quiet", [(0, 5), (6, 20)])
def test_a_short_or_doubtful_quiet_stretch_gives_a_bound(quiet):
    found = RULE.duration_table([record((300, 10), quiet, (60, 15))]).iloc[0]
    assert (found.duration, found.ending) == (0, "hidden")
    assert found.delay == pytest.approx(10, abs=1)
    assert quiet[1] <= found.at_most <= quiet[1] + 4


def test_a_seizure_in_few_leads_gives_a_bound():
    x = record((0, 30), (30, 10))
    x[:2] = record((80, 10), (0, 20), (30, 10))[:2]
    found = RULE.duration_table([x]).iloc[0]
    assert (found.duration, found.ending) == (0, "hidden")
    assert 20 <= found.at_most <= 30


@pytest.mark.parametrize(
    ("parts", "duration"),
    [
        ([(300, 10), (30, 30)], 0),
        ([(300, 30), (0, 20)], 0),
        ([(0, 3), (30, 4), (0, 4), (30, 20)], 3),
    ],
    ids=["no suppression", "too late", "suppression first"],
)
def test_other_activity_is_no_lead_in(parts, duration):
    found = RULE.duration_table([record(*parts)]).iloc[0]
    assert (found.delay, found.ending) == (0, "seen")
    assert found.duration == pytest.approx(duration, abs=1)


def test_predict_gives_the_suppression_itself_and_warns_also_behind_a_filter():
    X = [record((900, 10), (0, 30), (30, 10), hertz=1.3)]
    pipeline = make_pipeline(BandPassFilter(RATE, h_freq=30), RULE).fit(X)
    with pytest.warns(UserWarning, match="may be marked early"):
        assert pipeline.predict(X) == pytest.approx(30, abs=2)


def test_training_leaves_out_the_seconds_that_a_delay_makes_doubtful():
    X = [record((300, 10), (0, end), (30, 15)) for end in (20, 25)]
    fitted, P = fit(X, [20, 25]), FEATURES.transform(X[1:])
    chances = fitted.suppression_probability(P)[0]
    assert chances[:10].max() == 0
    assert chances[11:34].min() > 0.8


def test_ringing_after_the_seizure_is_no_recovery():
    x = record((300, 10), (0, 20), (30, 10))
    x[0] = record((300, 10), (20, 4), (0, 16), (30, 10))[0]
    assert RULE.duration_table([x])["duration"].item() == pytest.approx(20, abs=2)
