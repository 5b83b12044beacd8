"""The default answers, on the records where a curve alone misleads."""

import numpy as np
import pytest

import bayes_srgm as bs

#: A model of each kind, to keep the comparisons quick.
FEW = ["jm", "musa-okumoto", "geometric", "constant", "drifting-go-nhpp", "latent-rate"]
NTDS = bs.dataset("ntds")


@pytest.fixture(scope="module")
def ranking():
    return bs.compare(NTDS, FEW)


def said(ranking, topic):
    return next(finding for finding in ranking.verdict if finding.topic == topic)


def test_a_wandering_model_holds_a_constant_rate_in_its_interval():
    held = 0
    for seed in range(20):
        data = bs.simulate(bs.ConstantRate(rate=3), end=40, seed=seed).data
        low, high = bs.fit("drifting-go-nhpp", data, draws=150, seed=1).intensity(40).interval()
        held += low <= 3 <= high
    assert held >= 17


@pytest.mark.slow
@pytest.mark.parametrize("name", ["sys6", "ss1c"])
def test_faults_left_early_in_testing_is_not_refuted(name):
    whole = bs.dataset(name)
    early = whole.until(whole.end / 10)
    assert bs.compare(early).average().remaining().interval()[1] >= whole.n - early.n


def test_faults_left_agrees_with_a_long_forecast(ranking):
    average = ranking.average()
    left, far = average.remaining(), average.forecast(100 * NTDS.end)
    assert average.infinite_weight > 0.05
    for share in (0.25, 0.5, 0.75):
        assert 0.9 < (1 + left.quantile(share)) / (1 + far.quantile(share)) < 1.3


def test_the_verdict_on_ntds_names_the_prior(ranking):
    finding = said(ranking, "faults left")
    assert not finding.ok
    assert "set largely by the prior" in finding.text
    assert "Gamma(" in finding.detail or "LogNormal(" in finding.detail
    assert bs.sensitivity(bs.fit("jm", NTDS, seed=1)) > 0.05


def test_a_total_that_the_data_settle_is_not_sensitive():
    data = bs.simulate(bs.JelinskiMoranda(N=300, phi=0.01), end=300, seed=1).data
    assert bs.sensitivity(bs.fit("jm", data, seed=1)) < 0.05


def test_the_far_tail_of_an_average_does_not_decide_its_sensitivity():
    data = bs.dataset("sys1")
    for seed in range(4):
        fits = [bs.fit(name, data, seed=seed) for name in ("jm", "musa-okumoto", "power-law")]
        average = bs.Average.of(fits, {"jm": 0.75, "musa-okumoto": 0.24, "power-law": 0.01})
        assert bs.sensitivity(average) < 0.025


def test_sensitivity_is_arvizs():
    from arviz_stats import psense

    fit = bs.fit(bs.ConstantRate(bs.LogNormal(-4, 0.3)), NTDS, seed=1)
    tree = fit.idata.copy()
    tree["log_prior"]["rate"] = tree["log_prior"]["rate"] + np.log(tree["posterior"]["rate"])
    ours = bs.sensitivity(fit, lambda one: one.intensity(NTDS.end))
    assert ours == pytest.approx(float(psense(tree, group="prior")["rate"]), rel=0.02)


def test_the_first_failure_hardly_moves_the_answers(ranking):
    moved = bs.FailureTimes([8.1, *NTDS.times[1:]], NTDS.end, unit=NTDS.unit)
    one, other = ranking.average(), bs.compare(moved, FEW).average()
    assert other.survival(7).mean == pytest.approx(one.survival(7).mean, abs=0.01)
    waits = [x.time_to_reliability(0.9, 7).median for x in (one, other)]
    assert waits[0] == pytest.approx(waits[1], rel=0.05)


@pytest.mark.parametrize("name", [pytest.param("ss2", marks=pytest.mark.slow), "ntds"])
def test_the_averages_curve_meets_the_data_and_the_forecast(name):
    data = bs.dataset(name)
    average = bs.compare(data, [*FEW, "littlewood-verrall", "overdispersed-go-nhpp"]).average()
    now, just_after, later = average.mean_value(data.end * np.array([1, 1 + 1e-9, 1.02])).mean
    counts = average.forecast(0.02 * data.end).draws.values
    assert just_after == pytest.approx(now, abs=1e-3)
    assert abs(now - data.n) < np.sqrt(data.n)
    assert later - now == pytest.approx(counts.mean(), abs=4 * counts.std() / np.sqrt(counts.size))


def test_the_weights_follow_the_rule_that_is_shown(ranking):
    from bayes_srgm.selection.weighting import DEFAULT

    table = ranking.table.loc[FEW]
    expected = np.array(DEFAULT.shares)[[3, 3, 3, 3, 1, 0]] * np.exp(
        DEFAULT.tempering * table["diff"]
    )
    assert table["weight"].to_numpy() == pytest.approx(expected / expected.sum())
    average = ranking.average()
    assert f"exp({DEFAULT.tempering:g}" in ranking.rule
    for shown in (repr(ranking), repr(average)):
        assert ranking.rule in shown


def test_the_averages_pcpo_uses_only_the_weights_known_at_the_time(ranking):
    rows = ranking.average("evidence").pcpo
    scores = ranking.table["log_score"].to_numpy()
    assert rows["log_pcpo"].sum() == pytest.approx(np.log(np.exp(scores).mean()))
    before = bs.compare(NTDS.until(NTDS.times[19]), FEW).table["weight"]
    row = sum(weight * np.exp(ranking.pcpo[k]["log_pcpo"][21]) for k, weight in before.items())
    assert np.exp(ranking.average().pcpo["log_pcpo"][21]) == pytest.approx(row)


def test_the_average_has_a_summary_replicates_and_saves_its_scores(ranking, tmp_path):
    average = ranking.average()
    summary = average.summary()
    assert summary.loc["intensity", "mean"] == pytest.approx(average.intensity(NTDS.end).mean)
    assert summary.notna().all(axis=None)
    assert average.replicate(300)["posterior_predictive"].sizes["draw"] == 300
    average.save(tmp_path / "average.nc")
    again = bs.load(tmp_path / "average.nc")
    assert again.pcpo.equals(average.pcpo)
    assert again.rule == average.rule
    with pytest.raises(bs.ModelError, match="has no PCPO"):
        bs.Average.of(average.fits).pcpo  # noqa: B018


def test_no_growth_and_a_change_are_findings_with_chances():
    models = ["constant", "go-nhpp", "weibull", "drifting-go-nhpp", "change-point-go-nhpp"]
    rng = np.random.default_rng(0)
    flat = bs.compare(bs.FailureCounts(rng.poisson(6, 40)), models)
    assert int(said(flat, "growth").detail.split()[-1].rstrip("%.")) > 50
    assert said(flat, "change").ok
    stepped = bs.compare(bs.FailureCounts(rng.poisson([12] * 25 + [3] * 15)), models)
    assert said(stepped, "growth").detail.endswith("under 1%.")
    change = said(stepped, "change")
    assert not change.ok
    assert float(str(change).split("changed near time ")[1].split()[0]) == pytest.approx(
        25, abs=1.5
    )


def test_a_long_calendar_record_is_not_assumed_to_fade():
    counts = np.random.default_rng(0).poisson(5, 156)
    models = ["latent-rate", "drifting-constant"]
    average = bs.compare(bs.FailureCounts(counts, unit="weeks"), models).average()
    bare = bs.compare(bs.FailureCounts(counts), models).average()
    assert average.weights["drifting-constant"] > 0.4 > 0.2 > bare.weights["drifting-constant"]
    assert average.forecast(52).median == pytest.approx(5 * 52, rel=0.2)
