"""``bayes-srgm study``: run the study in a TOML file."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any

from typer import Argument

from bayes_srgm.cli import output
from bayes_srgm.cli.options import Cores, Json, check_file, check_folder, destination, flag, given
from bayes_srgm.cli.running import working
from bayes_srgm.errors import ModelError
from bayes_srgm.runtime.lazy import pd
from bayes_srgm.storage.csv import write_csv

_RESULTS = "results.csv"
_MOST_ROWS, _MOST_REASONS = 60, 5
_CONNECT_SECONDS = 10
_NO_CALENDAR_KEY = "set calendar = false beside the data's file in the spec"
_OUT = f"A folder for {_RESULTS} and for finished fits, from which a run resumes."
_SCHEDULER = "Run on this Dask scheduler, not on local cores."


@contextmanager
def _client(address: str | None) -> Iterator[Any]:
    """A Dask client of the scheduler at this address, if there is an address."""
    if address is None:
        yield None
        return
    try:
        from distributed import Client
    except ImportError:
        raise ModelError('--scheduler needs Dask. Run: pip install "dask[distributed]"') from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ModelError(
            f"cannot reach a Dask scheduler at {address!r} ({error}). Give the address that "
            "'dask scheduler' prints, such as tcp://127.0.0.1:8786."
        ) from None
    with client:
        if not client.nthreads():
            output.tell("The scheduler has no worker yet. The study waits for one.")
        yield client


def _digest(done: pd.DataFrame) -> tuple[str, pd.DataFrame]:
    """A title and the main figures, under the labels that tell rows apart."""
    labels = [name for name in done.loc[:, :"replicate"] if done[name].nunique(dropna=False) > 1]
    rows = done.set_index([*labels, "parameter"])
    if done["truth"].notna().any():
        figures = ["mean", "bias", "rmse", "coverage", "mle_bias", "mle_rmse", "mle_coverage"]
        return "Posterior means and the MLE against the truth", rows[figures]
    if len(done) <= _MOST_ROWS or not labels:
        return "Posterior means and intervals", rows[["mean", "low", "high", "log_pcpo"]]
    means = rows["mean"].unstack()[done["parameter"].unique()]
    scores = done.drop_duplicates(labels).set_index(labels)[["log_pcpo"]]
    return "Posterior means", scores.join(means)[[*means, "log_pcpo"]]


def _show(table: pd.DataFrame) -> None:
    """The fits to real data, those to replicates, and then the reasons for any trouble."""
    done = table[table["status"] != "failed"]
    simulated = done["data"].isin(done.loc[done["truth"].notna(), "data"])
    for index, (_, part) in enumerate(done.groupby(simulated)):
        title, shown = _digest(part)
        cut = f", first {_MOST_ROWS} rows of {len(shown):,}" * (len(shown) > _MOST_ROWS)
        if index:
            output.console().print()
        output.say(title + cut, style="bold")
        output.table(shown.head(_MOST_ROWS).dropna(axis="columns", how="all"))
    for note in filter(None, table["note"].unique()):
        output.say(note)
    troubled = table[table["status"] != "ok"].drop_duplicates(["model", "data", "reason"])
    for row in troubled.head(_MOST_REASONS).itertuples():
        output.say(f"{row.model} on {row.data}, {row.status}: {row.reason}")
    if len(troubled) > _MOST_REASONS:
        output.say(f"The column 'reason' has {len(troubled) - _MOST_REASONS:,} more like these.")


def study(
    spec: Annotated[Path, Argument(metavar="SPEC", help="A TOML file of models, priors and data.")],
    out: Annotated[Path | None, destination("DIR", _OUT)] = None,
    scheduler: Annotated[str | None, flag("ADDRESS", _SCHEDULER)] = None,
    cores: Cores = None,
    seed: Annotated[int | None, flag("N", "Another seed.", default="the spec's, or 0")] = None,
    json: Json = False,
) -> None:
    """Fit models by priors by data sets, or simulated replicates, into one table."""
    from bayes_srgm.models.formulas.latent_rate import NO_CALENDAR_FLAG
    from bayes_srgm.studies import running
    from bayes_srgm.studies.spec import read_spec

    if scheduler is not None and cores is not None:
        raise ModelError("a scheduler has its own workers. Give --cores or --scheduler, not both.")
    plan = read_spec(spec)
    if out is not None:
        check_folder(out)
        if out.exists():
            check_file(out / _RESULTS, *plan.files)
    options = plan.options | given(seed=seed, out=out, cores=cores)
    with _client(scheduler) as client, working("Running the study"):
        table = running.study(plan.models, plan.data, executor=client, **options)
    # A study's data are described in its spec, where the flag has another spelling.
    table["note"] = table["note"].str.replace(NO_CALENDAR_FLAG, _NO_CALENDAR_KEY)
    if out is not None:
        write_csv(table, out / _RESULTS)
    if json:
        rows = table.astype(object).where(table.notna(), None)
        output.print_json({"seed": table.attrs["seed"], "results": rows})
        return
    _show(table)
    if out is not None:
        output.say(f"Wrote {len(table):,} rows to {out / _RESULTS}.")
    else:
        output.say(f"For all {len(table):,} rows and every column, add -o DIR or --json.")
