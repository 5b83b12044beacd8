"""What a study's table says."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import bayes_srgm as bs
from bayes_srgm.studies.fit_task import Trial

JM = bs.JelinskiMoranda(N=bs.Poisson(30), phi=bs.Gamma(4, 1000))
PAPER = bs.JelinskiMoranda(N=bs.Poisson(30), phi=bs.Gamma(1, 1e-4))
QUICK = {"cores": 1, "draws": 250, "pcpo": False, "mle": False}


def by_parameter(table):
    return table.set_index("parameter")


@pytest.mark.parametrize("engine", ["exact", "gibbs"])
def test_a_row_has_the_posterior_found_by_brute_force(engine):
    table = by_parameter(bs.study([PAPER], ["choi_ju"], engine=engine, survival=10, start=1))
    expected = {
        "N": 36.886488,
        "phi": 0.0036724713,
        "remaining": 6.886488,
        "survival(10)": 0.79686955,
    }
    assert list(table.index) == list(expected)
    assert (abs(table["mean"] - pd.Series(expected)) < 4 * table["mcse"]).all()
    assert table.loc["N", "sd"] == pytest.approx(3.576514, rel=0.05)
    assert table["log_pcpo"].to_numpy() == pytest.approx(-126.3155, abs=1e-4)
    assert set(table["status"]) == {"ok"}
    assert set(table["engine"]) == {engine}
    assert table["r_hat"].notna().all() == (engine == "gibbs")


def test_intervals_are_quantiles_of_the_conjugate_posterior():
    data = bs.FailureTimes([14, 31, 51], end=56)
    model = bs.JelinskiMoranda(N=5, phi=bs.Gamma(2, 100))
    row = by_parameter(bs.study([model], data, mass=0.8)).loc["phi"]
    posterior = stats.gamma(2 + 3, scale=1 / (100 + 14 + 31 + 51 + 2 * 56))
    shares = posterior.cdf(row[["low", "median", "high"]].to_numpy(float))
    assert shares == pytest.approx([0.1, 0.5, 0.9], abs=4 * 0.5 / np.sqrt(8000))
    assert row["mle"] == pytest.approx(3 / 208)


def test_the_mle_is_the_published_one():
    table = by_parameter(bs.study(["jm"], ["ntds"], pcpo=False))
    assert table["mle"].to_numpy() == pytest.approx([31.216, 0.006849, 5.216], rel=1e-4)


def test_a_grid_crosses_only_the_parameters_that_a_model_has():
    priors = {"N": [bs.Poisson(30), "Logarithmic(0.5)"], "z": [0.5, 0.9]}
    table = bs.study(["jm", "go-imperfect", "go-nhpp"], ["ntds", "choi_ju"], priors=priors, **QUICK)
    cells = table.drop_duplicates(["model", "prior_N", "prior_z", "data"])
    assert cells["model"].value_counts().to_dict() == {"go-imperfect": 8, "jm": 4, "go-nhpp": 2}
    assert set(cells["prior_N"]) == {"Poisson(30)", "Logarithmic(0.5)", ""}
    assert set(cells["prior_z"]) == {"0.5", "0.9", ""}


def test_a_fit_depends_on_the_seed_and_not_on_its_company():
    data = {"a": bs.Replicates(JM, 3, end=400), "b": "ntds"}
    alone = bs.study({"jm": JM}, {"a": data["a"]}, seed=1, **QUICK)
    crowd = bs.study({"other": PAPER, "jm": JM}, dict(reversed(data.items())), seed=1, **QUICK)
    within = crowd.query("model == 'jm' and data == 'a'").reset_index(drop=True)
    pd.testing.assert_frame_equal(alone, within, check_exact=True)
    reseeded = bs.study({"jm": JM}, {"a": data["a"]}, seed=2, **QUICK)
    assert (reseeded["mean"] != alone["mean"]).all()


def test_a_chosen_seed_is_kept():
    first = bs.study([JM], ["ntds"], seed=None, **QUICK)
    assert first.equals(bs.study([JM], ["ntds"], seed=first.attrs["seed"], **QUICK))


def test_models_share_replicates_and_only_the_truths_that_mean_the_same():
    data = bs.Replicates(JM, 3, end=400)
    go = bs.GoelOkumotoImperfect(JM.N, JM.phi, z=0.5)
    table = bs.study([JM, go], data, per_replicate=True, **QUICK)
    truth = table.pivot(index=["parameter", "replicate"], columns="model", values="truth")
    assert truth.loc["remaining", "jm"].equals(truth.loc["remaining", "go-imperfect"])
    assert truth.loc["N", "jm"].notna().all()
    assert truth.loc["N", "go-imperfect"].isna().all()


def test_pooled_figures_are_those_of_the_replicates(tmp_path):
    arguments = ([JM], bs.Replicates(JM.replace(N=30, phi=0.004), 20, n=8))
    pooled = by_parameter(bs.study(*arguments, out=tmp_path, cores=1)).loc["N"]
    each = by_parameter(bs.study(*arguments, out=tmp_path, per_replicate=True)).loc["N"]
    error, mle_error = each["mean"] - 30, each["mle"].dropna() - 30
    assert 0 < len(mle_error) < 20  # So few failures often show no growth.
    expected = {
        "fits": 20,
        "truth": 30,
        "bias": error.mean(),
        "bias_se": error.sem(),
        "rmse": np.sqrt((error**2).mean()),
        "coverage": ((each["low"] <= 30) & (each["high"] >= 30)).mean(),
        "log_pcpo": each["log_pcpo"].mean(),
        "mle_fits": len(mle_error),
        "mle_bias": mle_error.mean(),
        "mle_rmse": np.sqrt((mle_error**2).mean()),
        "mle_coverage": each["mle_coverage"].mean(),
    }
    assert pooled[list(expected)].to_dict() == pytest.approx(expected)


def test_bias_and_coverage_are_those_of_theory():
    """With N known, phi's MLE is n / A with A ~ Gamma(n, phi), and its posterior is a Gamma."""
    n, phi, count = 5, 0.01, 400
    data = bs.Replicates(bs.JelinskiMoranda(N=20, phi=phi), count, n=n)
    model = bs.JelinskiMoranda(N=20, phi=bs.Gamma(1e-9, 1e-9))
    row = by_parameter(bs.study([model], data, **QUICK | {"mle": True})).loc["phi"]
    estimator = stats.invgamma(n, scale=n * phi)
    error = 4 * estimator.std() / np.sqrt(count)
    assert row[["bias", "mle_bias"]].tolist() == pytest.approx([phi / (n - 1)] * 2, abs=error)
    assert row["coverage"] == pytest.approx(0.9, abs=4 * np.sqrt(0.09 / count))


def test_the_mle_covers_where_a_direct_profile_does(monkeypatch):
    records, simulate = [], Trial._data

    def noted(trial, seed):
        records.append(made := simulate(trial, seed))
        return made

    def log_likelihood(N, phi, gaps):
        return stats.expon.logpdf(gaps, scale=1 / (phi * (N - np.arange(len(gaps))))).sum()

    def profiles(gaps):
        """The greatest log-likelihood: overall, at the true N, and at the true phi."""

        def at(N):
            return log_likelihood(N, len(gaps) / ((N - np.arange(len(gaps))) @ gaps), gaps)

        def top(f):
            found = optimize.minimize_scalar(lambda x: -f(14 + np.exp(x)), bounds=(0, 15))
            return -found.fun

        return top(at), at(20), top(lambda N: log_likelihood(N, 0.01, gaps))

    monkeypatch.setattr(Trial, "_data", noted)
    data = bs.Replicates(bs.JelinskiMoranda(N=20, phi=0.01), 25, n=15)
    table = bs.study([JM], data, mass=0.6, per_replicate=True, **QUICK | {"mle": True})
    heights = np.array([profiles(record.intervals) for record, _ in records])
    expected = heights[:, :1] - heights[:, 1:] <= stats.chi2.ppf(0.6, 1) / 2
    covered = table.pivot(index="replicate", columns="parameter", values="mle_coverage")
    assert 0 < expected.mean() < 1
    assert np.array_equal(covered[["N", "phi"]], expected)


def test_a_fit_that_fails_is_a_row_with_its_reason():
    table = bs.study(["geometric", "go-nhpp"], ["kim_test_runs"], **QUICK)
    failed = table.query("model == 'geometric'").squeeze()
    assert failed["status"] == "failed"
    assert "needs failure times" in failed["reason"]
    assert set(table.query("model == 'go-nhpp'")["status"]) == {"ok"}


def test_a_fault_in_a_users_formula_is_a_row_too():
    class Broken(bs.GoelOkumotoNHPP):
        def terms(self, obs):
            raise KeyError("slip")

        totals = terms

    assert bs.study([Broken()], ["ntds"], **QUICK)["reason"].tolist() == ["KeyError: 'slip'"]


def test_failed_replicates_are_listed_and_put_the_pooled_rows_in_doubt():
    table = bs.study([JM.replace(N=22)], bs.Replicates(JM, 12, end=400), **QUICK)
    failed, pooled = table.query("status == 'failed'"), table.query("status != 'failed'")
    assert 0 < len(failed) < 12
    assert failed["replicate"].is_unique
    assert set(pooled["fits"]) == {12 - len(failed)}
    assert set(pooled["status"]) == {"doubtful"}
    assert pooled["reason"].str.startswith(f"{len(failed)} of 12 fits failed").all()


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"draws": 20}, "80 draws are rough"),
        ({"draws": 20, "engine": "gibbs"}, "effective sample size"),
        ({"start": 99}, "There is no PCPO"),
    ],
)
def test_doubts_are_reasons_and_not_warnings(options, reason):
    table = bs.study([JM], ["ntds"], mle=False, **options)
    assert set(table["status"]) == {"doubtful"}
    assert table["reason"].str.contains(reason).all()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"models": {}}, "no model"),
        ({"models": ["jn"]}, "unknown model 'jn'"),
        ({"data": {}}, "no data"),
        ({"data": [bs.FailureTimes([1]), bs.FailureTimes([2])]}, "share a name"),
        ({"priors": {"M": [1]}}, "unknown parameter 'M'"),
        ({"priors": {"N": []}}, "is empty"),
        ({"priors": [bs.Poisson(3)]}, "must list the choices"),
        ({"engine": "jags"}, "unknown engine"),
        ({"mass": 90}, "between 0 and 1"),
        ({"cores": 0}, "cores must be"),
        ({"executor": "dask"}, "must be a concurrent.futures Executor"),
    ],
)
def test_bad_arguments_are_refused_before_anything_is_written(change, message, tmp_path):
    with pytest.raises((bs.DataError, bs.ModelError), match=message):
        bs.study(**{"models": ["jm"], "data": ["ntds"]} | change, out=tmp_path / "runs")
    assert not (tmp_path / "runs").exists()


@pytest.mark.parametrize(
    ("truth", "options", "message"),
    [("jm", {"end": 400}, "needs every prior"), (JM, {}, "exactly one of")],
)
def test_replicates_that_cannot_be_made_are_refused_at_once(truth, options, message):
    with pytest.raises(bs.ModelError, match=message):
        bs.Replicates(truth, 10, **options)


@pytest.mark.slow
@pytest.mark.parametrize("name", bs.catalogue())
def test_every_model_can_be_both_truth_and_candidate(name):
    model = bs.catalogue()[name].with_defaults(15, 400)
    data = bs.Replicates(model, 1, n=8)
    table = bs.study([model], data, survival=10, draws=250, pcpo=False, cores=1)
    assert "failed" not in set(table["status"]), table["reason"][0]
    assert np.isfinite(table[["mean", "truth", "coverage"]]).all(axis=None)
