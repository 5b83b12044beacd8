"""Running a study: models by priors by data, into one table."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator, Mapping
from contextlib import closing
from typing import Any

from numpy.typing import ArrayLike

from bayes_srgm.posterior.fitting import check_engine, settings_of
from bayes_srgm.progress import track
from bayes_srgm.runtime.files import PathLike
from bayes_srgm.runtime.lazy import pd
from bayes_srgm.runtime.numerics import Seed, chance, durations, whole
from bayes_srgm.studies.design import Cell, Options, cells_of
from bayes_srgm.studies.execution import check_workers, completed
from bayes_srgm.studies.store import Store, opened
from bayes_srgm.studies.table import tabulate


def study(
    models: Any,
    data: Any,
    *,
    priors: Mapping[str, Any] | None = None,
    out: PathLike | None = None,
    seed: Seed = 0,
    cores: int | None = None,
    executor: Any = None,
    engine: str = "auto",
    draws: int = 2000,
    chains: int = 4,
    tune: int | None = None,
    mass: float = 0.9,
    survival: ArrayLike | None = None,
    pcpo: bool = True,
    start: int | None = None,
    mle: bool = True,
    per_replicate: bool = False,
) -> pd.DataFrame:
    """Fit every model, under every choice of priors, to every data set.

    Parameters
    ----------
    models
        A dict from a name to a model or a list of models; or a list of models or names.
    data
        A dict from a name to a data set, a bundled name or `Replicates`; or a list of them.
    priors
        For some parameters, a list of priors or numbers. Each model is fitted under every
        combination for the parameters that it has, in place of its own priors.
    out
        A folder that keeps each fit as it ends. A later run does only the fits that are not
        there; one whose model, data, seed or options differ counts as not there.
    seed
        With the names of a model and of its data, it fixes a fit's result, whatever else is in
        the study and wherever it runs. All models see the same replicates. It is kept in the
        table's ``attrs``.
    cores
        Local processes to use. By default all, once the study has proved long enough to gain.
    executor
        A `concurrent.futures.Executor` or a Dask ``Client`` to run on instead. It is left open.
    engine, draws, chains, tune
        As for `fit`.
    mass
        The mass of the equal-tailed intervals, and the level of the MLE's.
    survival
        Mission times whose chance of no failure is to be estimated too.
    pcpo, start
        Whether to score predictions, and from which observation: by default the first with
        four failures before it.
    mle
        Whether to set maximum likelihood beside each fit.
    per_replicate
        Give each replicate its own rows. By default they are pooled, and memory does not grow
        with their number.

    Returns
    -------
    DataFrame
        A row for each model, choice of priors, data set and ``parameter``, which also takes the
        values "remaining" and "survival(x)". It has the posterior's ``mean``, ``sd``, ``median``,
        ``low`` and ``high``; ``r_hat``, ``ess`` and ``mcse``; ``log_evidence``, ``log_pcpo`` and
        ``ks``; and, for replicates, ``bias``, ``rmse`` and ``coverage`` beside ``mle_bias``,
        ``mle_rmse`` and ``mle_coverage``. ``status`` is "ok", "doubtful" or "failed", and
        ``reason`` says why. ``note`` says if the priors were learned from open-source releases.
        A fit that fails has one row. What does not apply is NaN.

    Notes
    -----
    Pooled replicates have means, but for the worst ``r_hat`` and the least ``ess``. Those that
    failed are left out, and the row is then "doubtful". A replicate with no failure is drawn again,
    so figures are conditional on there being data. Parameters have a ``truth`` only under the model
    that made the data; faults left and survival have one across models. A count's interval includes
    its ends, so its ``coverage`` runs above ``mass``. ``mle_bias`` and ``mle_rmse`` cover only the
    ``mle_fits`` with a finite maximum, which flatters them in small samples; ``mle_coverage`` is
    that of the profile-likelihood interval.

    Examples
    --------
    >>> import bayes_srgm as bs
    >>> jm = bs.JelinskiMoranda(phi=bs.Gamma(1, 1e-4))
    >>> table = bs.study([jm], ["choi_ju"], priors={"N": [bs.Poisson(30), bs.Logarithmic(0.5)]})
    >>> table.query("parameter == 'N'")["log_evidence"].round(2).tolist()
    [-126.32, -150.24]
    """
    check_engine(engine)
    check_workers(cores, executor)
    options = Options(
        engine,
        settings_of(draws, chains, tune, 1, seed),
        chance(mass, "mass"),
        () if survival is None else tuple(durations(survival, "survival").ravel().tolist()),
        bool(pcpo),
        None if start is None else whole(start, "start"),
        bool(mle),
    )
    cells = cells_of(models, {} if priors is None else priors, data, options)
    with opened(out) as store:
        store.enrol(cells)
        _complete(cells, store, cores, executor)
        table = tabulate(cells, store, pooled=not per_replicate)
    table.attrs["seed"] = options.settings.seed
    return table


def _complete(cells: list[Cell], store: Store, cores: int | None, executor: Any) -> None:
    """Do the fits that the store lacks."""
    total = sum(cell.size - store.count(cell) for cell in cells)
    doing = "Fitting again what other code made" if store.holds_other_code() else "Fitting"
    trials = (trial for cell in cells for trial in store.missing(cell))
    with closing(completed(trials, total, cores, executor)) as batches:

        def kept() -> Iterator[Any]:
            for batch in batches:
                store.add(batch)
                yield from batch

        deque(track(kept(), doing, total), maxlen=0)
