import numpy as np
import pytest
from scipy import stats

import bayes_srgm as bs
from bayes_srgm.checks.scoring import kolmogorov, y_values

NTDS, PAPER = bs.dataset("ntds"), bs.dataset("choi_ju")
COUNTS = bs.FailureCounts([3, 2, 0, 6, 1, 0, 2, 1], ends=[1, 2, 2.5, 5, 6, 8, 9, 12])
JM = bs.JelinskiMoranda(bs.Poisson(30), bs.Gamma(1, 1e-4))
CATALOGUE = bs.catalogue()
TIMES_ONLY = {"go-imperfect", "geometric", "littlewood-verrall"}
EVERY_CASE = [
    pytest.param(model, data, id=f"{name}-{kind}")
    for name, model in CATALOGUE.items()
    for kind, data in (("times", NTDS.until(100)), ("counts", COUNTS))
    if kind == "times" or name not in TIMES_ONLY
]


def evidence(model, data):
    return bs.fit(model, data, engine="exact", draws=1, chains=1).log_evidence


def test_a_constant_rate_has_lomax_predictions():
    table = bs.pcpo(bs.GoelOkumotoImperfect(N=1, phi=bs.Gamma(2, 30), z=0), NTDS)
    law = stats.lomax(2 + np.arange(26), scale=30 + NTDS.times - NTDS.intervals)
    assert table["log_pcpo"].to_numpy() == pytest.approx(law.logpdf(NTDS.intervals))
    assert table["u"].to_numpy() == pytest.approx(law.cdf(NTDS.intervals))


def test_a_counts_u_lies_within_the_step_of_its_cdf():
    table = bs.pcpo(bs.GoelOkumotoNHPP(omega=20, rate=0.1), COUNTS)
    law = stats.poisson(-20 * np.diff(np.exp(-0.1 * np.append(0, COUNTS.ends))))
    assert table["u"].between(law.cdf(COUNTS.counts - 1), law.cdf(COUNTS.counts)).all()


def test_the_rows_sum_to_the_evidence_with_the_tail_last():
    table = bs.pcpo(bs.JelinskiMoranda(bs.Poisson(150), bs.Gamma(1, 1e4)), bs.dataset("sys1"))
    assert list(table.index[[0, -1]]) == [1, 137]
    assert table["failures"].iloc[-1] == 0
    assert table["log_pcpo"].sum() == pytest.approx(-978.20151, abs=1e-5)


@pytest.mark.parametrize(("model", "data"), EVERY_CASE)
def test_a_row_is_what_a_fit_of_the_prefix_predicts_whatever_comes_later(model, data):
    table = bs.pcpo(model, data)
    row = table.index[2]
    before, after = (data.until(table["time"][i]) for i in (row - 1, row))
    then = model.with_defaults(before.n, before.end)
    fits = [bs.fit(then, x, engine="exact", draws=1, chains=1, seed=1) for x in (before, after)]
    sampled = (
        np.linalg.norm([table["mcse"][row], *(fit.error for fit in fits)])
        * model.uses_importance_sampling
    )
    expected = fits[1].log_evidence - fits[0].log_evidence
    assert table["log_pcpo"][row] == pytest.approx(expected, abs=max(5e-3, 3 * sampled))

    if data is COUNTS:
        other = bs.FailureCounts([*after.counts, 9], ends=[*after.ends, 30])
    else:
        other = bs.FailureTimes([*after.times, 60], end=200, unit=data.unit)
    changed = bs.pcpo(model, other).loc[:row, ["log_pcpo", "u"]]
    assert changed.to_numpy() == pytest.approx(table.loc[:row, ["log_pcpo", "u"]], abs=1e-9)


@pytest.mark.parametrize(
    ("name", "data"),
    [
        ("truncated-normal", bs.FailureTimes([*NTDS.times[:7], 5000], end=1e4)),
        ("jm", bs.FailureCounts([3000, 900, 0, 0, 1], ends=[1, 20, 21, 22, 23])),
        ("power-law", bs.FailureCounts([3, 2, 4, 2, 3, 1, 300, 2, 1])),
    ],
)
def test_the_sweep_follows_a_posterior_that_leaps(name, data):
    model = CATALOGUE[name].with_defaults(data.n, data.end)
    assert bs.pcpo(model, data)["log_pcpo"].sum() == pytest.approx(evidence(model, data), abs=1e-3)


def test_default_priors_start_after_four_failures():
    assert bs.pcpo("jm", NTDS).index[0] == 5
    assert bs.pcpo("jm", COUNTS).index[0] == 3
    assert bs.pcpo(JM, PAPER, start=7).index[0] == 7


@pytest.mark.parametrize("engine", ["gibbs", pytest.param("pymc", marks=pytest.mark.slow)])
@pytest.mark.parametrize("z", [1, 0.5])
def test_refitting_agrees_with_the_sweep(engine, z):
    model = bs.GoelOkumotoImperfect(JM.N, JM.phi, z)
    exact, refitted = bs.pcpo(model, PAPER), bs.pcpo(model, PAPER, engine=engine)
    assert (refitted["mcse"] > 0).all()
    assert ((refitted["log_pcpo"] - exact["log_pcpo"]).abs() < 4 * refitted["mcse"]).all()


@pytest.mark.parametrize(("start", "cause"), [(0, "whole"), (99, "only 26"), (1, "no scale")])
def test_a_start_that_cannot_be_scored_is_refused(start, cause):
    with pytest.raises(bs.ModelError, match=cause):
        bs.pcpo("jm", NTDS, start=start)


def test_kolmogorov_distance_and_y_values():
    assert kolmogorov([0.9, 0.1, 0.2]) == pytest.approx(2 / 3 - 0.2)
    assert y_values(1 - np.exp(-np.array([1.0, 3.0, 4.0]))) == pytest.approx([1 / 8, 4 / 8])


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:change-point-go-nhpp. 1 PCPO rows")  # A change found late.
@pytest.mark.parametrize("name", [n for n in bs.datasets().index if n.startswith(("sys", "ss2"))])
def test_every_model_scores_and_answers_on_musas_series(name):
    data = bs.dataset(name)
    ranking = bs.compare(data, cores=1)
    ok = ranking.table.query("status == 'ok' or model == 'change-point-go-nhpp'")
    assert CATALOGUE.keys() - set(ok.index) == (TIMES_ONLY if name.endswith("g") else set())
    assert np.isfinite(ok.drop(columns=["status", "mle_status"]).to_numpy(dtype=float)).all()
    every = ranking.average("equal", draws=500)
    assert np.isfinite(every.forecast(data.end / 4).draws).all()
    assert np.isfinite(every.survival(data.end / 100).draws).all()
    assert np.isfinite(every.remaining().draws).all()


def test_a_change_that_is_found_late_still_counts_in_the_score():
    data = bs.dataset("sys40")
    fit = bs.fit("change-point-go-nhpp", data, seed=1)
    assert fit.log_evidence == pytest.approx(-1257.92, abs=0.1)  # From a grid of 270,000 points.
    table = bs.pcpo(fit.model, data, start=1)
    error = np.linalg.norm(table["mcse"])
    assert table["log_pcpo"].sum() == pytest.approx(fit.log_evidence, abs=2 * error)


@pytest.mark.slow
def test_a_change_is_looked_for_wherever_the_moving_prior_puts_it():
    table = bs.pcpo("change-point-go-nhpp", bs.dataset("sys5g")).loc[73:]
    error = np.linalg.norm(table["mcse"])
    assert error < 1
    # From 262,144 Sobol points that never move.
    assert table["log_pcpo"].sum() == pytest.approx(-753.77, abs=2 * error)


@pytest.mark.slow
def test_no_correction_lifts_a_periods_chance_above_one():
    assert bs.pcpo("change-point-go-nhpp", bs.dataset("ss3g"))["log_pcpo"].max() <= 0


@pytest.mark.parametrize("name", ["sys1", "sys1g"])
def test_a_location_is_followed_far_beyond_its_first_prior(name):
    model, data = CATALOGUE["truncated-normal"], bs.dataset(name)
    table = bs.pcpo(model, data)
    for row in table.index[[20, 60, -2]]:
        before, after = (data.until(table["time"][i]) for i in (row - 1, row))
        then = model.with_defaults(before.n, before.end)
        expected = evidence(then, after) - evidence(then, before)
        assert table["log_pcpo"][row] == pytest.approx(expected, abs=1e-4)


def test_a_change_that_was_missed_for_long_puts_the_score_in_doubt():
    rng = np.random.default_rng(0)
    data = bs.FailureTimes(np.sort([*rng.uniform(0, 1e-3, 6), *rng.normal(1e4, 500, 40)]))
    with pytest.warns(bs.ReliabilityWarning, match="Monte Carlo error"):
        table = bs.pcpo("change-point-go-nhpp", data)
    impossible = table[table["log_pcpo"] > 20]  # No gap here is so short.
    assert len(impossible)
    assert (impossible["mcse"] > 20).all()
