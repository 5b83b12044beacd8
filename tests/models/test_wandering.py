"""The wandering level against a particle filter that knows only its definition."""

import numpy as np
import pytest
from scipy import integrate, stats

import bayes_srgm as bs
from bayes_srgm.data.observations import Observations
from bayes_srgm.models.formulas.latent_rate import LifeCycle, learned

WEEKS = np.array([5, 0, 3, 9, 1, 0, 0, 4, 2, 2, 0, 1, 6, 0, 1, 1, 0, 3, 0, 2, 1, 0, 0, 2])
TIMES = bs.FailureTimes([0.4, 0.9, 1.0, 1.0, 2.7, 3.1, 6.0, 6.1, 6.3, 11.0, 17.5, 18.0], end=21)
PARTICLES = 100_000


def filtered(data, edges, omega, memory, dispersion, wander):
    """The log-likelihood, and draws of the intensity now, for the curve omega (1 - e^(-t / 20))."""
    rng, (times, seen) = np.random.default_rng(0), data.cumulative()
    counts = np.diff(np.append(0, seen)[np.searchsorted(times, edges, side="right")])
    clock = np.log((edges[1:] + edges[:-1]) / (2 * data.end) + 0.1)
    memories = np.exp(-np.diff(clock, prepend=-np.inf) / memory)
    expected, widths = -omega * np.diff(np.exp(-edges / 20)), np.diff(edges)
    path, total = np.zeros(PARTICLES), 0.0
    for count, mu, width, rho in zip(counts, expected, widths, memories, strict=True):
        path = rho * path + wander * np.sqrt(1 - rho**2) * rng.standard_normal(PARTICLES)
        size, mean = 50 * width / (dispersion * data.end), mu * np.exp(path - wander**2 / 2)
        weights = stats.nbinom.pmf(count, size, size / (size + mean))
        total += np.log(weights.mean()) - stats.poisson.logpmf(count, width)
        kept = rng.choice(PARTICLES, PARTICLES, p=weights / weights.sum())
        path, mean = path[kept], mean[kept]
    factor = mean / mu * rng.gamma(size + count, 1 / (size + mean))
    at_unit_rate = bs.fit(bs.ConstantRate(rate=1), data, draws=10).log_evidence
    return total + at_unit_rate, factor * omega / 20 * np.exp(-data.end / 20)


@pytest.mark.parametrize(
    ("data", "omega"),
    [(TIMES, 30), (bs.FailureCounts(WEEKS), 60), (bs.FailureCounts(WEEKS * 1000 + 900), 90_000)],
    ids=["times", "counts", "thousands"],
)
def test_the_likelihood_and_the_level_now_match_a_particle_filter(data, omega):
    noise = {"memory": 0.4, "dispersion": 0.3, "wander": 0.7}
    model = bs.Drifting(bs.GoelOkumotoNHPP(omega=omega, rate=0.05), **noise)
    edges = model.prepare(Observations.of(data)).design.edges[:, 0]
    expected, now = filtered(data, edges, omega, **noise)
    fit = bs.fit(model, data, seed=1)
    assert fit.log_evidence == pytest.approx(expected, abs=0.04)
    assert bs.pcpo(model, data)["log_pcpo"].sum() == pytest.approx(expected, abs=0.04)
    latest = fit.intensity(np.nextafter(data.end, 0))  # The rate in the last span, with its burst.
    assert latest.interval() == pytest.approx(np.quantile(now, [0.05, 0.95]), rel=0.06)


def test_with_no_wander_and_no_bursts_the_level_is_one():
    base, data = bs.GoelOkumotoNHPP(), bs.FailureCounts(WEEKS[:8])  # Each period is a span.
    still = bs.fit(bs.Drifting(base, dispersion=0, wander=0), data, seed=1)
    assert still.log_evidence == pytest.approx(bs.fit(base, data).log_evidence, abs=3 * still.error)


def test_the_life_cycle_is_the_integral_of_its_intensity_and_has_an_end():
    curve = LifeCycle(rate=3, onset=5, life=20, thin=0.2, tail=0.5)
    for t in (0.1, 5, 30, 400):
        area = integrate.quad(lambda x: np.exp(curve.log_intensity(x)), 0, t, limit=200)[0]
        assert curve.mean_value(t) == pytest.approx(area, rel=1e-7)
    early = 1.2 * np.log1p(np.exp(5 / 1.2))
    assert curve.mean_value(1e250) == pytest.approx(3 * (0.2 * early + 20 * (1 + 0.5 / 0.55) / 1.5))


def test_learned_priors_apply_only_to_calendar_time():
    life = {
        unit: bs.LatentRate()
        .scaled_to(Observations.of(bs.FailureCounts(WEEKS[:10], unit=unit)))
        .life
        for unit in ("weeks", "days", "CPU hours", "working days", "")
    }
    median = learned()["life"][0]
    assert np.exp([life["weeks"].mu, life["days"].mu]) == pytest.approx([median, 7 * median])
    assert (
        life["CPU hours"]
        == life["working days"]
        == life[""]
        == bs.LatentRate().with_defaults(1, 10).life
    )


def test_a_table_of_ones_own_sets_the_priors_and_need_not_outlive_the_fit(tmp_path):
    rows = "".join(f"{name},2,0.5\n" for name in learned())
    (table := tmp_path / "priors.csv").write_text(f"parameter,median,spread\n{rows}")
    fit = bs.fit(bs.LatentRate(table=table), bs.FailureCounts(WEEKS, unit="weeks"), draws=200)
    assert fit.model.onset == bs.LogNormal(np.log(2), 0.5)
    assert fit.model.life == bs.LogNormal(np.log(24), np.hypot(0.5, 1.5))  # It has outlasted 2.
    fit.save(tmp_path / "fit.nc")
    table.write_text("parameter,median,spread\nlife,-1,1\n")
    again = bs.load(tmp_path / "fit.nc")
    assert again.intensity(24).draws.equals(fit.intensity(24).draws)
    with pytest.raises(bs.ModelError, match="no table of priors"):
        bs.LatentRate(table=table)


@pytest.mark.parametrize("name", ["latent-rate", "drifting-go-nhpp"])
def test_counts_by_day_and_by_week_give_the_same_posterior(name):
    days = np.random.default_rng(0).multinomial(WEEKS, [0.2] * 5 + [0, 0]).ravel()
    weekly = bs.fit(name, bs.FailureCounts(WEEKS, unit="weeks"), seed=1)
    daily = bs.fit(name, bs.FailureCounts(days, unit="days"), seed=1)
    assert daily.survival(7).mean == pytest.approx(weekly.survival(1).mean, abs=0.01)
    assert daily.forecast(91).interval() == pytest.approx(weekly.forecast(13).interval(), abs=2)


def test_constant_rate_has_its_closed_form():
    fit = bs.fit(bs.ConstantRate(rate=bs.Gamma(2, 100)), bs.FailureTimes([30, 70], end=100), seed=1)
    assert fit.log_evidence == pytest.approx(np.log(6 * 100**2 / 200**4))
    assert fit.survival(50).mean == pytest.approx(0.8**4, abs=0.007)


@pytest.mark.parametrize("base", [bs.ConstantRate(2), bs.GoelOkumotoNHPP(omega=60, rate=0.05)])
def test_a_change_point_multiplies_the_rate(base):
    model, t = bs.ChangePoint(base, time=10, factor=3), np.array([5.0, 20.0])
    assert np.exp(model.log_intensity(t) - base.log_intensity(t)) == pytest.approx([1, 3])
    area = integrate.quad(lambda x: np.exp(model.log_intensity(x)), 0, 20, points=[10])[0]
    assert model.mean_value(20.0) == pytest.approx(area)


def test_importance_sampling_matches_a_grid_over_a_change_point_with_two_modes():
    counts = np.array([8] * 6 + [4] * 6 + [2] * 6)
    time, factor = bs.LogNormal(np.log(9), 0.8), bs.LogNormal(0, 1)
    model = bs.ChangePoint(bs.ConstantRate(bs.Gamma(1, 0.1)), time=time, factor=factor)
    u, v = (x.ravel() for x in np.meshgrid(np.linspace(-1, 6, 700), np.linspace(-4, 3, 70)))
    shares = np.diff(
        model.at(rate=1.0, time=np.exp(u), factor=np.exp(v)).mean_value(np.arange(19.0)[:, None]),
        axis=0,
    )
    total = shares.sum(axis=0)
    joint = stats.multinomial.logpmf(counts, counts.sum(), (shares / total).T)
    joint += stats.nbinom.logpmf(counts.sum(), 1, 0.1 / (0.1 + total))
    joint = np.exp(joint + time.log_density(u) + factor.log_density(v)) * (7 / 699) * (7 / 69)

    data = bs.FailureCounts(counts)
    fit, rows = bs.fit(model, data, seed=1), bs.pcpo(model, data)
    assert fit.log_evidence == pytest.approx(np.log(joint.sum()), abs=3 * fit.error)
    error = np.linalg.norm(rows["mcse"])
    assert rows["log_pcpo"].sum() == pytest.approx(np.log(joint.sum()), abs=2 * error)
    early = joint[u < np.log(9)].sum() / joint.sum()
    assert 0.1 < early < 0.9
    assert (fit.draws["time"] < 9).mean() == pytest.approx(early, abs=0.025)


@pytest.mark.slow
def test_an_update_sees_a_recent_change():
    data = bs.FailureCounts([10] * 47 + [1] * 5, unit="weeks")
    fit = bs.fit("latent-rate", data.until(4), draws=200, seed=1).update(data)
    assert fit.forecast(4).median < 10
    assert np.exp(fit.model.dispersion.mu) == pytest.approx(learned()["dispersion"][0] * 50 / 52)


def test_with_every_prior_given_a_calendar_record_is_scored_from_its_start():
    data = bs.FailureCounts([2, 5, 9, 7, 11, 6, 8, 4, 5, 2], unit="weeks")
    centres = {"rate": 1, "onset": 0, "life": 2, "thin": 0, "tail": 0, "dispersion": -2}
    model = bs.LatentRate(**{name: bs.LogNormal(mu, 1) for name, mu in centres.items()})
    score = bs.pcpo(model, data, start=1, seed=1)["log_pcpo"].sum()
    assert score == pytest.approx(bs.fit(model, data, seed=1).log_evidence, abs=0.2)
