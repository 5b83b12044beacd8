"""No result is answered for a record or a model other than the one that it was made from."""

import datetime as dt
import io
import json
import shutil
import sqlite3
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import bayes_srgm as bs
from bayes_srgm.data.observations import Observations
from bayes_srgm.errors import ReliabilityWarning, advising_flags
from bayes_srgm.ops import exp, expm1, log
from bayes_srgm.studies.fit_task import Trial

W = [2, 5, 9, 7, 11, 6, 8, 4, 5, 2]
WEEKS = bs.FailureCounts(W, unit="weeks")
HOURS = [40, 35, 50, 45, 60, 30, 40, 20, 45, 40]
SAVED = Path(__file__).parent / "storage" / "saved"
QUICK = {"draws": 100, "chains": 2, "seed": 1}
STUDY = {"draws": 100, "cores": 1, "mle": False, "pcpo": False}
LEARNED = "open-source releases"


def exponential(self, t):
    return self.a * (1 - exp(-self.b * t))


def s_shaped(self, t):
    return self.a * (1 - (1 + self.b * t) * exp(-self.b * t))


def define(curve, **members):
    """A user's class. It has the same name every time, as it would in a notebook."""
    namespace = {"a": bs.faults(), "b": bs.positive(1, time=-1), "multiplier": "a"}
    namespace |= {"__annotations__": {"a": bs.Param, "b": bs.Param}, "__module__": "notebook"}
    return type("Mine", (bs.NHPP,), namespace | {"mean_value": curve} | members)


def write_table(path, median):
    names = ("rate", "onset", "life", "thin", "tail", "dispersion")
    path.write_text("parameter,median,spread\n" + "".join(f"{k},{median},0.5\n" for k in names))
    return path


def reloaded(result, folder):
    result.save(folder / "result.nc")
    return bs.load(folder / "result.nc")


@pytest.fixture(scope="module")
def latent():
    return bs.fit("latent-rate", WEEKS, **QUICK)


# Records and their clocks


@pytest.mark.parametrize("unit", ["wk", "Wks", "Week", "calendar weeks", "주", "Wochen"])
def test_every_spelling_of_a_week_gives_the_same_record_and_priors(unit):
    data = bs.FailureCounts(W, unit=unit, name="mine", note="typed in")
    assert (data, hash(data)) == (WEEKS, hash(WEEKS))
    priors = (bs.LatentRate().scaled_to(Observations.of(x)) for x in (data, WEEKS))
    assert next(priors) == next(priors)


def test_records_that_give_other_results_are_not_equal():
    units = ["weeks", "days", ""]
    records = [bs.FailureCounts(W, unit=unit) for unit in units]
    records += [WEEKS.with_columns(effort=HOURS), WEEKS.with_columns(covariates={"x": HOURS})]
    assert len(set(records)) == len(records)


@pytest.mark.parametrize(
    ("unit", "calendar"),
    [
        ("d", True),
        ("yr", True),
        ("calendar hours", True),
        ("hours", False),
        ("working days", False),
    ],
)
def test_the_unit_sets_the_default_of_calendar(unit, calendar):
    assert bs.FailureTimes([1, 2], unit=unit).calendar is calendar
    assert replace(bs.FailureTimes([1, 2]), unit=unit).calendar is calendar
    assert bs.FailureTimes([1, 2], unit=unit, calendar=not calendar).calendar is not calendar


@pytest.mark.parametrize("labels", [{"calendar": True}, {"unit": "days", "calendar": "no"}])
def test_a_calendar_that_means_nothing_is_refused(labels):
    with pytest.raises(bs.DataError, match="calendar"):
        bs.FailureCounts(W, **labels)


def test_calendar_false_survives_whatever_is_done_to_a_record(tmp_path):
    times = bs.FailureTimes([1, 2, 4, 7], unit="days", calendar=False)
    counts = times.binned([2, 4, 7])
    export = "Created,Version\n2026-03-02,a\n2026-03-04,a\n"
    derived = [
        times.until(3),
        counts.until(4),
        counts.joined([1, 2]),
        counts.with_columns(effort=[1, 2, 3]),
        reloaded(bs.fit("constant", counts, **QUICK), tmp_path).data,
        bs.read(io.StringIO(export), calendar=False),
        bs.read_groups(io.StringIO(export), "Version", calendar=False)["a"],
    ]
    assert [(data.unit, data.calendar) for data in derived] == [("days", False)] * len(derived)


def test_calendar_false_concludes_as_no_unit_does():
    records = bs.FailureCounts(W, unit="days", calendar=False), bs.FailureCounts(W)
    off, bare = (bs.fit("latent-rate", data, **QUICK) for data in records)
    assert off.data == bare.data
    assert off.forecast(13).draws.equals(bare.forecast(13).draws)
    assert not off.caveats


def test_a_constant_effort_does_not_move_the_forecast(latent):
    worked = bs.fit("latent-rate", WEEKS.with_columns(effort=[40] * 10), **QUICK)
    assert worked.log_evidence == pytest.approx(latent.log_evidence, abs=1e-3)
    assert worked.mean_value(23).mean == pytest.approx(latent.mean_value(23).mean, rel=1e-3)


def test_the_length_of_a_week_in_effort_owes_nothing_to_later_periods():
    whole = WEEKS.with_columns(effort=HOURS)
    obs, early = Observations.of(whole), Observations.of(whole.until(4))
    assert obs.rows(0, 4).week == obs.week_at(early.end) == early.week == np.mean(HOURS[:4])
    assert obs.weeks.tolist() == list(range(11))


# Saying where the priors came from


def test_learned_priors_are_named_with_the_way_to_turn_them_off(latent, tmp_path):
    longer = bs.FailureCounts([*W, 3], unit="wk")
    for fit in (latent, reloaded(latent, tmp_path), latent.update(longer)):
        assert LEARNED in repr(fit)
        assert [LEARNED in x and "calendar=False" in x for x in fit.caveats] == [True]
    with advising_flags():
        assert "--no-calendar" in latent.caveats[0]
    assert bs.prior_predictive("latent-rate", WEEKS, draws=10, seed=1).caveats == latent.caveats
    assert bs.from_idata(latent.idata, "latent-rate", WEEKS).caveats[-1] == latent.caveats[0]


def test_priors_of_ones_own_are_not_called_learned(latent):
    own = latent.model.replace(**latent.model.priors)
    assert not own.scaled_to(latent.observations).sources


@pytest.mark.slow
def test_a_printed_ranking_names_learned_priors(tmp_path):
    ranking = bs.compare(WEEKS, ["latent-rate", "constant"], start=10, cores=1)
    assert LEARNED in repr(ranking)
    assert reloaded(ranking, tmp_path).caveats == ranking.caveats


def test_the_two_ways_to_name_a_drifting_constant_rate_give_one_model():
    assert bs.Drifting(bs.ConstantRate()) == bs.catalogue()["drifting-constant"]
    brief = bs.Drifting(bs.ConstantRate(), memory=0.25)
    assert (brief.memory, brief.wander, bs.Drifting().memory) == (0.25, 1.0, 0.25)
    assert "memory=0.25" in repr(brief)


# Tables of priors


def test_a_table_is_known_by_its_content(tmp_path):
    first = bs.LatentRate(table=write_table(tmp_path / "a.csv", 2))
    assert first == bs.LatentRate(table=write_table(tmp_path / "b.csv", 2))
    assert first != bs.LatentRate(table=write_table(tmp_path / "a.csv", 3))


def test_a_saved_ranking_outlives_its_table(tmp_path):
    table = write_table(tmp_path / "priors.csv", 2)
    ranking = bs.compare(WEEKS, [bs.LatentRate(table=table)], start=10, cores=1)
    ranking.save(tmp_path / "ranking.nc")
    expected = ranking.average(draws=100).forecast(4).draws
    table.unlink()
    loaded = bs.load(tmp_path / "ranking.nc")
    assert loaded.average(draws=100).forecast(4).draws.equals(expected)
    assert LEARNED not in repr(loaded)


# A user's own model


def test_a_wrapped_model_that_was_redefined_is_compiled_again():
    from bayes_srgm.engines.pymc.collapsed import structure

    def key(model):
        obs = Observations.of(WEEKS)
        return structure(bs.ChangePoint(model).scaled_to(obs), obs)

    power = [1.0]
    mine = define(lambda self, t: exponential(self, t ** power[0]))
    before = key(mine())
    assert key(mine(b=bs.LogNormal(0, 2))) == before != key(define(s_shaped)())
    power[0] = 2.0
    assert key(mine()) != before


@pytest.mark.parametrize("kind", ["fit", "average", "ranking"])
def test_an_edited_formula_is_refused_on_loading_and_a_rewritten_one_is_not(kind, tmp_path):
    model, path = bs.ChangePoint(define(exponential)(), time=5, factor=2), tmp_path / "saved.nc"
    if kind == "ranking":
        result = bs.compare(WEEKS, [model], start=10, cores=1)
    else:
        result = bs.fit(model, WEEKS, **QUICK)
    (bs.Average.of([result], draws=100) if kind == "average" else result).save(path)

    define(
        lambda self, t: -self.a * expm1(-t * self.b),
        log_intensity=lambda self, t: log(self.a * self.b) - self.b * t,
    )
    assert bs.load(path).data == WEEKS
    define(s_shaped)
    with pytest.raises(bs.ModelError, match=r"Mine gives other values.*saved"):
        bs.load(path)


def test_a_fit_refuses_to_answer_once_a_constant_in_its_formula_has_changed():
    power = [1.0]
    fit = bs.fit(define(lambda self, t: exponential(self, t ** power[0])), WEEKS, **QUICK)
    before = fit.forecast(4).mean
    power[0] = 1.1
    for question in (lambda: fit.forecast(4), lambda: fit.update(WEEKS)):
        with pytest.raises(bs.ModelError, match="Mine gives other values"):
            question()
    power[0] = 1.0
    assert fit.forecast(4).mean == before


# Draws and records that are brought together


@pytest.mark.parametrize(
    ("other", "cause"),
    [
        (bs.FailureCounts(W, unit="days", effort=HOURS), "days|units of time"),
        (bs.FailureCounts(W, 7 * np.arange(1, 11), effort=HOURS), "times"),
        (WEEKS, "effort"),
        (WEEKS.with_columns(effort=np.divide(HOURS, 8)), "effort"),
    ],
)
def test_a_record_on_another_clock_is_refused(other, cause):
    fit = bs.fit("go-nhpp", WEEKS.with_columns(effort=HOURS), **QUICK)
    with pytest.raises(bs.DataError, match=cause):
        bs.from_idata(fit.idata, "go-nhpp", other)
    with pytest.raises(bs.DataError, match=cause):
        fit.update(other)
    with pytest.raises(bs.ModelError, match="different records"):
        bs.Average.of([fit, bs.fit("constant", other, **QUICK)])


@pytest.mark.parametrize("unit", ["", "wk"])
def test_a_record_with_no_unit_or_another_spelling_is_accepted(unit):
    fit, same = bs.fit("go-nhpp", WEEKS, **QUICK), bs.FailureCounts(W, unit=unit)
    assert not bs.from_idata(fit.idata, "go-nhpp", same).doubts
    assert fit.update(same).data == WEEKS
    assert bs.Average.of([bs.fit("constant", same, **QUICK), fit]).data == WEEKS


def test_observe_leaves_enough_to_refuse_a_record_without_its_effort():
    import pymc as pm

    worked = WEEKS.with_columns(effort=HOURS)
    with pm.Model() as built:
        bs.observe("go-nhpp", worked)
    posterior = bs.fit("go-nhpp", worked, **QUICK).idata["posterior"].to_dataset().drop_attrs()
    made = pm.to_inference_data(prior={"omega": np.ones(1)}, model=built)
    constants = xr.Dataset(dict(made.constant_data.data_vars))
    idata = xr.DataTree.from_dict({"posterior": posterior, "constant_data": constants})
    assert not bs.from_idata(idata, "go-nhpp", worked).doubts
    with pytest.raises(bs.DataError, match="effort"):
        bs.from_idata(idata, "go-nhpp", WEEKS)


def test_the_draws_of_another_model_are_named_in_every_answer(tmp_path):
    idata = bs.fit("go-nhpp", WEEKS, **QUICK).idata
    with pytest.warns(ReliabilityWarning, match="of go-nhpp, not delayed-s"):
        fit = bs.from_idata(idata, "delayed-s", WEEKS)
    assert any("of go-nhpp" in caveat for caveat in reloaded(fit, tmp_path).caveats)


def test_an_update_that_turns_the_calendar_off_says_that_the_priors_stay():
    with pytest.warns(ReliabilityWarning, match="priors stay"):
        bs.fit("constant", WEEKS, **QUICK).update(replace(WEEKS, calendar=False))


def test_a_pooled_fit_is_not_called_the_users_own_model():
    fit = bs.fit("go-nhpp", WEEKS, **QUICK)
    pooled = replace(fit, model=bs.GoelOkumotoNHPP(), engine="pooled")
    for question in (lambda: pooled.update(WEEKS), lambda: bs.sensitivity(pooled)):
        with pytest.raises(bs.ModelError, match=r"one release of a pool.*bs\.pool"):
            question()


# Studies


def test_a_study_is_not_resumed_on_another_clock(tmp_path):
    def evidence(model, data):
        table = bs.study({"m": model}, {"d": data}, out=tmp_path, **STUDY)
        return table["log_evidence"].iloc[0], table

    assert evidence("latent-rate", bs.FailureCounts(W))[0] != evidence("latent-rate", WEEKS)[0]
    assert LEARNED in evidence("latent-rate", WEEKS)[1]["note"].iloc[0]


def test_a_study_is_not_resumed_after_its_table_was_edited(tmp_path):
    def evidence(median):
        model = bs.LatentRate(table=write_table(tmp_path / "priors.csv", median))
        return bs.study([model], [WEEKS], out=tmp_path, **STUDY)["log_evidence"].iloc[0]

    assert evidence(2) != evidence(3)


def test_a_study_stores_strict_json_and_reads_infinity_back(tmp_path, monkeypatch):
    figures = {"ess": 1.0, "r_hat": np.inf, "mean": -np.inf, "sd": np.nan}
    outcome = {"engine": "gibbs", "doubts": [], "figures": {}, "estimates": {"N": figures}}
    monkeypatch.setattr(Trial, "_outcome", lambda trial: outcome)
    for _ in range(2):
        row = bs.study(["jm"], [WEEKS], out=tmp_path, **STUDY).iloc[0]
        assert (row["r_hat"], row["mean"], np.isnan(row["sd"])) == (np.inf, -np.inf, True)
    with closing(sqlite3.connect(tmp_path / "study.sqlite")) as db:
        [(text,)] = db.execute("SELECT outcome FROM fits")
    json.loads(text, parse_constant=pytest.fail)


def test_an_older_study_that_holds_infinity_resumes_and_keeps_its_results(tmp_path):
    path = shutil.copy(SAVED / "format1_study.sqlite", tmp_path / "study.sqlite")
    data = {"d": bs.FailureTimes([1, 2, 4, 5, 9, 12, 20], end=900)}
    options = {"engine": "gibbs", "cores": 1, "mle": False, "pcpo": False}
    fresh = bs.study(["jm"], data, **options)
    for _ in range(2):
        pd.testing.assert_frame_equal(bs.study(["jm"], data, out=tmp_path, **options), fresh)
    with closing(sqlite3.connect(path)) as db:
        held = ["Infinity" in text for (text,) in db.execute("SELECT outcome FROM fits")]
    assert held == [True, False]


# Files


@pytest.mark.parametrize(
    ("labels", "expected"),
    [
        (pd.Categorical(["b", "a"]), ["b", "a"]),
        (pd.CategoricalIndex([2, 1]), [2, 1]),
        ([dt.date(2026, 1, 1), dt.date(2026, 1, 2)], pd.date_range("2026-01-01", periods=2)),
        (pd.period_range("2026-01", periods=2, freq="M"), ["2026-01", "2026-02"]),
        (pd.DatetimeIndex(["2026-01-01"], tz="UTC"), ["2026-01-01 00:00:00+00:00"]),
    ],
)
def test_a_users_coordinates_are_saved(labels, expected, tmp_path):
    fit = bs.fit("constant", WEEKS, **QUICK)
    fit.idata["mine"] = xr.Dataset({"x": ("team", np.arange(len(labels)))}, {"team": labels})
    assert list(reloaded(fit, tmp_path).idata["mine"].indexes["team"]) == list(expected)


def test_what_netcdf_cannot_hold_is_refused_in_words(tmp_path):
    fit = bs.fit("constant", WEEKS, **QUICK)
    fit.idata["posterior"].attrs["mine"] = {"a": None}
    with pytest.raises(bs.DataError, match="netCDF cannot hold"):
        fit.save(tmp_path / "fit.nc")


@pytest.mark.parametrize("name", ["format2_own.nc", "format3_own.nc"])
def test_sample_files_of_a_users_model_open_unless_it_was_edited(name):
    define(exponential)
    fit = bs.load(SAVED / name)
    assert (fit.data.counts.tolist(), fit.data.calendar, fit.doubts) == (W, False, ())
    curve = fit.draws["a"] * -np.expm1(-10 * fit.draws["b"])
    assert fit.bound().mean_value(10.0) == pytest.approx(curve.ravel())
    define(s_shaped)
    with pytest.raises(bs.ModelError, match="Mine gives other values"):
        bs.load(SAVED / name)


def test_an_older_file_that_cannot_confirm_a_users_model_says_so(tmp_path):
    from bayes_srgm.storage import netcdf

    define(exponential)
    netcdf.write(netcdf.read(SAVED / "format2_own.nc").drop_nodes("log_likelihood"), tmp_path / "x")
    fit = bs.load(tmp_path / "x")
    for one in (fit, reloaded(fit, tmp_path)):
        assert "whether Mine has been edited" in one.caveats[0]


def test_an_older_ranking_opens_without_its_table_and_an_older_fit_names_learned_priors():
    ranking = bs.load(SAVED / "format2_table.nc")
    assert ranking.models["latent-rate"].thin == bs.LogNormal(np.log(2), 0.5)
    assert not ranking.caveats
    assert LEARNED in bs.load(SAVED / "format2_latent.nc").caveats[0]
