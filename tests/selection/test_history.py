from datetime import datetime

import numpy as np
import pytest

import bayes_srgm as bs
from bayes_srgm.models.formulas.latent_rate import learned


def release(seed, weeks=60):
    """Twenty bugs a week for about eight weeks: busier and briefer than the usual release."""
    known = bs.LatentRate(rate=20, onset=1, life=8, thin=0.1, tail=0.05, dispersion=0.05)
    counts = bs.simulate(known, ends=np.arange(1, weeks + 1), seed=seed).data.counts
    return bs.FailureCounts(counts, unit="weeks")


NEW, EARLIER = release(9).until(5), {f"1.{i}": release(i) for i in range(3)}


def priors(data, history):
    return bs.compare(data, ["latent-rate"], history=history).models["latent-rate"]


def test_earlier_releases_move_the_priors_and_the_forecast_towards_their_own():
    model = priors(NEW, EARLIER)
    assert np.log(8) < model.life.mu < np.log(learned()["life"][0]) - 0.3
    assert np.log(learned()["rate"][0]) + 0.5 < model.rate.mu < np.log(20)
    assert model.life.sigma < learned()["life"][1]
    later = release(9).n - NEW.n
    plain, helped = (bs.fit(m, NEW, draws=500, seed=1).forecast(55) for m in ("latent-rate", model))
    assert abs(helped.median - later) < abs(plain.median - later)


def test_history_in_days_informs_a_record_in_weeks():
    days = [bs.FailureCounts(one.counts, 7 * one.ends, unit="days") for one in EARLIER.values()]
    assert priors(NEW, days).life.mu == pytest.approx(priors(NEW, EARLIER).life.mu, abs=1e-6)


def test_history_needs_no_calendar():
    bare = [bs.FailureCounts(one.counts) for one in (NEW, *EARLIER.values())]
    assert priors(bare[0], bare[1:]).life.mu < np.log(60 / 2) - 0.5


def test_no_history_and_given_priors_change_nothing():
    assert priors(NEW, {}) == bs.LatentRate()
    ranking = bs.compare(NEW, [bs.LatentRate(life=30)], history=EARLIER)
    assert ranking.models["latent-rate"].life == 30


@pytest.mark.parametrize(
    ("models", "history", "cause"),
    [
        (["jm"], EARLIER, "not among the models"),
        (["latent-rate"], {"2.0": NEW}, "2.0 of the history is the record itself"),
        (["latent-rate"], {"1.0": bs.dataset("sys1")}, "1.0 of the history is not on the same"),
        (["latent-rate"], {"1.0": [3, 2]}, "is no record"),
        (["latent-rate"], NEW, "must hold records"),
    ],
)
def test_a_bad_history_is_named(models, history, cause):
    with pytest.raises((bs.ModelError, bs.DataError), match=cause):
        bs.compare(NEW, models, history=history)


def test_nothing_after_the_records_end_counts():
    def dated(counts, day):
        ends = 7 * np.arange(1, len(counts) + 1)
        return bs.FailureCounts(counts, ends, origin=datetime(2025, 1, day), unit="days")

    new, old = dated(NEW.counts, 15), EARLIER["1.0"].counts
    assert priors(new, [dated(old, 1)]) == priors(new, [dated(old[:7], 1)]) != bs.LatentRate()
