import numpy as np
import pytest
from scipy import stats

import bayes_srgm as bs
from bayes_srgm.checks.scoring import crps, interval_score

SYS3G = bs.dataset("sys3g")
MODELS = ["go-nhpp", "power-law", "drifting-go-nhpp", "drifting-musa-okumoto"]


def test_scores_equal_their_definitions():
    x = np.random.default_rng(1).poisson(7, 300)
    assert crps(x, 11) == pytest.approx(np.abs(x - 11).mean() - np.abs(x - x[:, None]).mean() / 2)
    assert [interval_score(2, 5, y, 0.9) for y in (1, 3, 8)] == pytest.approx([23, 3, 63])


def test_a_known_model_gets_poisson_forecasts():
    model = bs.GoelOkumotoNHPP(omega=45, rate=0.04)
    row = bs.backtest(SYS3G, [model], cuts=[20], horizon=10).table.iloc[0]
    law = stats.poisson(45 * (np.exp(-0.8) - np.exp(-1.2)))
    assert (row["known_until"], row["forecast_until"]) == (20, 30)
    assert row["actual"] == SYS3G.counts[20:30].sum()
    assert row["mean"] == pytest.approx(law.mean(), abs=4 * law.std() / np.sqrt(8000))
    assert (row["low"], row["high"]) == law.interval(0.9)


def test_nothing_after_a_cut_enters_its_forecast():
    other = bs.FailureCounts([*SYS3G.counts[:30], *[5] * 40])
    one, two = (bs.backtest(x, MODELS, cuts=[30, 45], horizon=8).table for x in (SYS3G, other))
    forecast = ["mean", "low", "high"]
    assert list(one.loc[0, forecast]) == list(two.loc[0, forecast])
    assert one["mean"][1] < two["mean"][1]


@pytest.mark.parametrize(
    ("data", "models", "cuts"),
    [
        (SYS3G, MODELS, [30, 45]),
        (bs.FailureTimes([*range(1, 21), 130, 150], 200), ["go-nhpp", "polynomial"], [100, 160]),
        (
            bs.FailureTimes([*range(1, 20, 2), 40, 50], 90),
            [bs.JelinskiMoranda(11), "gamma"],
            [25, 60],
        ),
    ],
    ids=["counts", "a cut in a long silence", "a model that later fails"],
)
def test_a_backtest_scores_what_the_default_answer_was_then(data, models, cuts):
    row = bs.backtest(data, models, cuts=cuts, horizon=8).table.iloc[0]
    draws = bs.compare(data.until(cuts[0]), models).average().forecast(8).draws
    assert row["mean"] == pytest.approx(draws.mean(), abs=4 * float(draws.std()) / np.sqrt(4000))


def test_a_cut_that_rounding_parts_from_a_failure_includes_it():
    ranking = bs.compare(bs.FailureTimes([6.9] * 4 + [8, 9.2]), ["go-nhpp", "musa-okumoto"])
    assert list(ranking.track_record.table["actual"]) == [2]


def test_default_windows_join_up_and_end_now():
    result = bs.backtest(bs.dataset("sys1"), ["go-nhpp"])
    table = result.table
    assert list(table["known_until"][1:]) == list(table["forecast_until"][:-1])
    assert table["forecast_until"].iloc[-1] == 91208
    assert result.coverage == table["actual"].between(table["low"], table["high"]).mean()


def test_a_record_too_short_says_so():
    data = bs.FailureTimes([3, 8, 20])
    with pytest.raises(bs.DataError, match="too short"):
        bs.backtest(data, ["jm"])
    with pytest.raises(bs.DataError, match="too short"):
        _ = bs.compare(data, ["jm"]).track_record.coverage
