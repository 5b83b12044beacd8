"""Reports and plots of results that were made before `analyse` was called."""

import pytest
from matplotlib.figure import Figure

import bayes_srgm as bs

NTDS = bs.dataset("ntds")


@pytest.fixture(scope="module")
def own():
    return bs.from_idata(bs.fit("go-nhpp", NTDS, draws=250, seed=1).idata, "go-nhpp", NTDS)


def test_a_report_on_a_users_own_fit_gives_its_answers_and_claims_no_check(own):
    report = bs.analyse(own, mission=10)
    found, page = report.to_dict(), report.html()
    assert found["survival"]["mean"] == pytest.approx(own.survival(10).mean)
    assert found["cross_check"]["ok"] is None
    assert not [x for x in report.findings if x.ok and x.topic != "growth"]
    for words in ("as in your own model", "No observation was scored", "was not measured"):
        assert words in page
    with pytest.raises(bs.ModelError, match="only to your own model"):
        bs.sensitivity(own)


def test_a_report_on_an_average_keeps_its_weights(own):
    fits = {"own": own, "power-law": bs.fit("power-law", NTDS, draws=250, seed=1)}
    average = bs.Average.of(fits, {"own": 1, "power-law": 3}, draws=1000)
    report = bs.analyse(average, horizon=30, cross_check=False)
    assert report.to_dict()["forecast"]["mean"] == average.forecast(30).mean
    assert report.ranking.table["weight"].to_dict() == {"power-law": 0.75, "own": 0.25}
    with pytest.raises(bs.ModelError, match="has its models already"):
        bs.analyse(average, "jm")


@pytest.mark.parametrize("name", ["intensity", "prior_posterior", "trace", "predictive_check"])
def test_an_average_of_a_users_own_fit_plots(own, name):
    assert getattr(bs.plots, name)(bs.Average.of([own]), ax=Figure().subplots()).has_data()


def test_compare_and_analyse_agree_on_a_record_that_is_binned():
    data = bs.simulate(bs.GoelOkumotoNHPP(omega=2500, rate=0.03), end=100, seed=1).data
    ranking, options = bs.compare(data, "go-nhpp"), {"cross_check": False}
    assert ranking.condensed
    direct = bs.analyse(data, "go-nhpp", **options)
    assert direct.to_dict() == bs.analyse(ranking, **options).to_dict()
