"""Measure bayes_srgm beside its peers in one run, and print the table of docs/performance.md.

    python benchmarks/speed.py [ROW ...]

Rows are named by the functions below. JAGS (a Debian package) and pysrat (on PyPI) are needed
only here; a row whose peer is missing is reported as skipped.
"""

from __future__ import annotations

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"  # pysrat is several times faster so.

import platform
import sys
import tempfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache
from typing import Any

import peers
from timing import fastest, least_ess, peak_bytes, process

import bayes_srgm as bs

PAPER, SYS1 = bs.dataset("choi_ju"), bs.dataset("sys1")
PAPER_PRIORS, SYS1_PRIORS = (30, 1, 1e-4), (150, 1, 1e4)


@dataclass(frozen=True)
class Row:
    """Our figure and the one beside it. Their ratio should be at least, or at most, the target."""

    work: str
    beside: str
    ours: float
    theirs: float
    unit: str
    at_least: float | None = None
    at_most: float | None = None

    def __str__(self) -> str:
        ratio = self.ours / self.theirs
        met = (self.at_least or 0) <= ratio <= (self.at_most or ratio)
        target = f"≥ {self.at_least:g}" if self.at_least else f"≤ {self.at_most:g}"
        figures = (f"{_round(x)} {self.unit}" for x in (self.ours, self.theirs))
        cells = (self.work, self.beside, *figures, _round(ratio), target)
        return f"| {' | '.join(cells)} | {'met' if met else '**missed**'} |"


def _round(x: float) -> str:
    return f"{float(f'{x:.3g}'):,.10g}"


def _model(priors: tuple[float, ...], z: float = 1.0) -> Any:
    N, phi = bs.Poisson(priors[0]), bs.Gamma(*priors[1:])
    return bs.JelinskiMoranda(N, phi) if z == 1 else bs.GoelOkumotoImperfect(N, phi, z)


def _ess_rate(model: Any, data: Any, engine: str, draws: int) -> float:
    def run() -> bs.Fit:
        return bs.fit(model, data, engine=engine, draws=draws, seed=1)

    return least_ess(run().draws) / fastest(run)


@cache
def _jags_on_paper() -> float:
    return peers.jags(PAPER, *PAPER_PRIORS, z=1)


def gibbs() -> Iterator[Row]:
    ours = _ess_rate(_model(PAPER_PRIORS), PAPER, "gibbs", 100_000)
    yield Row("Gibbs, the paper's JM case", "JAGS", ours, _jags_on_paper(), "ESS/s", 100)
    for work, data, priors, z in (
        ("Gibbs, GO at z = 0.5", PAPER, PAPER_PRIORS, 0.5),
        ("Gibbs, JM on sys1", SYS1, SYS1_PRIORS, 1.0),
    ):
        ours = _ess_rate(_model(priors, z), data, "gibbs", 100_000)
        yield Row(work, "JAGS", ours, peers.jags(data, *priors, z=z), "ESS/s", 50)


def paper() -> Iterator[Row]:
    model = _model(PAPER_PRIORS)
    ours = fastest(lambda: bs.fit(model, PAPER, engine="gibbs", chains=4000, draws=250, tune=250))
    work, beside = "Gibbs, 4000 chains of 500 sweeps", "NumPy drawing the variates"
    yield Row(work, beside, ours, peers.numpy_variates(4000 * 500), "s", at_most=2)


def exact() -> Iterator[Row]:
    model = _model(PAPER_PRIORS)
    ours = 400_000 / fastest(lambda: bs.fit(model, PAPER, engine="exact", draws=100_000))
    yield Row("Exact, the paper's JM case", "JAGS", ours, _jags_on_paper(), "ESS/s", 300)


def pymc() -> Iterator[Row]:
    ours = _ess_rate(_model(PAPER_PRIORS), PAPER, "pymc", 2000)
    theirs = peers.naive_pymc(PAPER, *PAPER_PRIORS)
    yield Row("PyMC engine, repeated fit", "PyMC with discrete N", ours, theirs, "ESS/s", 100)


def pcpo() -> Iterator[Row]:
    ours = fastest(lambda: [bs.pcpo(name, SYS1) for name in peers.PYSRAT_MODELS.values()], 3)
    work = "PCPO at every failure of sys1, 11 models"
    yield Row(work, "pysrat, one MLE of each", ours, peers.pysrat(SYS1), "s", at_most=2)


def scaling() -> Iterator[Row]:
    def work(n: int) -> Callable[[], Any]:
        data = bs.simulate(bs.WeibullNHPP(1.3 * n, 1.2, 100.0), n=n, seed=1).data
        return lambda: [(bs.fit(m, data), bs.pcpo(m, data)) for m in ("jm", "go-nhpp", "weibull")]

    large, small = work(8000), work(800)
    name, beside = "Fit and PCPO of 8,000 failures", "800 failures"
    yield Row(f"{name}, time", beside, fastest(large, 2), fastest(small, 2), "s", at_most=12)
    sizes = (peak_bytes(large) / 1e6, peak_bytes(small) / 1e6)
    yield Row(f"{name}, memory", beside, *sizes, "MB", at_most=12)


def study() -> Iterator[Row]:
    model = bs.JelinskiMoranda(bs.Poisson(30), bs.Gamma(4, 1000))
    data = bs.Replicates(model, 10_000, end=400)

    def rate(cores: int) -> float:
        with tempfile.TemporaryDirectory() as out:
            return 10_000 / fastest(lambda: bs.study({"jm": model}, data, out=out, cores=cores), 1)

    yield Row("Study of 10,000 JM fits, 2 workers", "1 worker", rate(2), rate(1), "fits/s", 1.7)


def commands() -> Iterator[Row]:
    ours = process("-m", "bayes_srgm", "fit", "sys1")[0]
    theirs = process("-c", "import xarray, arviz_stats")[0]
    yield Row("`fit sys1`", "importing xarray and arviz_stats", ours, theirs, "s", at_most=1.5)
    seconds = process("-m", "bayes_srgm", "compare", "sys1", repeats=2)[0]
    yield Row("`compare sys1`", "its budget", seconds, 10, "s", at_most=1)
    seconds, memory = process("-m", "bayes_srgm", "compare", "sys5", repeats=1)
    yield Row("`compare sys5`, time", "its budget", seconds, 60, "s", at_most=1)
    yield Row("`compare sys5`, memory", "its budget", memory / 1e6, 2000, "MB", at_most=1)
    with tempfile.TemporaryDirectory() as out:
        seconds = process("-m", "bayes_srgm", "report", "sys1", "-o", f"{out}/r.html", repeats=2)[0]
    yield Row("`report sys1`", "its budget", seconds, 30, "s", at_most=1)


def main(names: list[str]) -> None:
    # A child's peak memory counts from its parent's, so the commands go while that is small.
    rows = {f.__name__: f for f in (commands, gibbs, paper, exact, pymc, pcpo, scaling, study)}
    if strange := set(names) - set(rows):
        sys.exit(f"No row is called {strange.pop()}. Choose from {', '.join(rows)}.")
    print(f"{os.cpu_count()} {platform.machine()} cores, Python {platform.python_version()}\n")
    print("| Work | Beside | Ours | Theirs | Ratio | Target | |\n|---|---|--:|--:|--:|---|---|")
    for name in names or rows:
        try:
            for row in rows[name]():
                print(row, flush=True)
        except peers.Missing as peer:
            print(f"| {name} | {peer} | | | | | skipped: {peer} is not installed |")


if __name__ == "__main__":
    main(sys.argv[1:])
