"""Measure bayes_srgm beside its peers in one run, and print the figures of docs/evidence.md.

    python benchmarks/speed.py [ROW ...]

Rows are named by the functions below. JAGS (a Debian package), pysrat and surpyval (on PyPI) are
needed only here; a row whose peer is missing is reported as skipped.
"""

from __future__ import annotations

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"  # pysrat is several times faster so.

import pickle
import platform
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import chdir
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np
import peers
from timing import fastest, in_turn, least_ess, process

import bayes_srgm as bs

PAPER, SYS1 = bs.dataset("choi_ju"), bs.dataset("sys1")
PAPER_PRIORS, SYS1_PRIORS = (30, 1, 1e-4), (150, 1, 1e4)
_COMPARE = (
    "import bayes_srgm as b, pickle, sys; str(b.compare(pickle.load(open(sys.argv[1], 'rb'))))"
)


@dataclass(frozen=True)
class Row:
    """Our figure and the one beside it."""

    work: str
    beside: str
    ours: float
    theirs: float
    unit: str

    def __str__(self) -> str:
        figures = (f"{_round(x)} {self.unit}" for x in (self.ours, self.theirs))
        cells = (self.work, self.beside, *figures, _round(self.ours / self.theirs))
        return f"| {' | '.join(cells)} |"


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
    yield Row("Gibbs, the paper's JM case", "JAGS", ours, _jags_on_paper(), "ESS/s")
    for work, data, priors, z in (
        ("Gibbs, GO at z = 0.5", PAPER, PAPER_PRIORS, 0.5),
        ("Gibbs, JM on sys1", SYS1, SYS1_PRIORS, 1.0),
    ):
        ours = _ess_rate(_model(priors, z), data, "gibbs", 100_000)
        yield Row(work, "JAGS", ours, peers.jags(data, *priors, z=z), "ESS/s")


def paper() -> Iterator[Row]:
    model = _model(PAPER_PRIORS)
    ours = fastest(lambda: bs.fit(model, PAPER, engine="gibbs", chains=4000, draws=250, tune=250))
    work, beside = "Gibbs, 4000 chains of 500 sweeps", "NumPy drawing the variates"
    yield Row(work, beside, ours, peers.numpy_variates(4000 * 500), "s")


def exact() -> Iterator[Row]:
    model = _model(PAPER_PRIORS)
    ours = 400_000 / fastest(lambda: bs.fit(model, PAPER, engine="exact", draws=100_000))
    yield Row("Exact, the paper's JM case", "JAGS", ours, _jags_on_paper(), "ESS/s")


def pymc() -> Iterator[Row]:
    ours = _ess_rate(_model(PAPER_PRIORS), PAPER, "pymc", 2000)
    theirs = peers.naive_pymc(PAPER, *PAPER_PRIORS)
    yield Row("PyMC engine, repeated fit", "PyMC with discrete N", ours, theirs, "ESS/s")


def pcpo() -> Iterator[Row]:
    ours = fastest(lambda: [bs.pcpo(name, SYS1) for name in peers.PYSRAT_MODELS.values()], 3)
    work = "PCPO at every failure of sys1, 11 models"
    yield Row(work, "pysrat, one MLE of each", ours, peers.pysrat(SYS1), "s")


def prequential() -> Iterator[Row]:
    theirs, data = peers.surpyval(SYS1), bs.FailureTimes(SYS1.times)
    models = list(peers.SURPYVAL_MODELS.values())
    ours = fastest(lambda: bs.compare(data, models, start=11, cores=1), 3)
    beside = "surpyval's `compare_predictions`"
    yield Row("`compare` of 7 models on sys1, one core", beside, 1 / ours, 1 / theirs, "runs/s")


def _compare(data: Any) -> Callable[[], Any]:
    return lambda: str(bs.compare(data))


def _weeks(periods: int, failures: int) -> Any:
    """Bursty weekly counts that rise and then fall, as a release's do."""
    rng, age = np.random.default_rng(1), np.arange(0.5, periods) / periods
    rate = age**0.5 * np.exp(-3 * age) * rng.gamma(10, size=periods)
    return bs.FailureCounts(rng.multinomial(failures, rate / rate.sum()), unit="weeks")


def weekly() -> Iterator[Row]:
    ours, theirs = in_turn(_compare(_weeks(52, 2000)), _compare(bs.dataset("sys1g")), repeats=3)
    yield Row("`compare` on 52 weeks of 2,000 bugs", "on sys1g", ours, theirs, "s")
    flood = bs.FailureCounts([30, 20, 100_000, 50_000, 25_000])
    ours = fastest(lambda: bs.pcpo("jm", flood), 1)
    theirs = fastest(lambda: bs.pcpo("jm", bs.dataset("sys1g")), 2)
    yield Row("JM's PCPO with 100,000 failures in a period", "on sys1g", ours, theirs, "s")


def scaling() -> Iterator[Row]:
    def times(n: int) -> Any:
        return bs.simulate(bs.WeibullNHPP(1.3 * n, 1.2, 100.0), n=n, seed=1).data

    for name, beside, *records in (
        ("10,000 failure times", "1,000", times(10_000), times(1000)),
        ("520 weeks", "52", _weeks(520, 500), _weeks(52, 500)),
        ("5,000 bugs in 52 weeks", "500", _weeks(52, 5000), _weeks(52, 500)),
    ):
        with tempfile.TemporaryDirectory() as folder:
            found = []
            for data in records:
                Path(folder, "data").write_bytes(pickle.dumps(data))
                found.append(process("-c", _COMPARE, f"{folder}/data", repeats=1))
        seconds, memory = np.transpose(found)
        yield Row(f"`compare` on {name}, time", beside, *seconds, "s")
        yield Row(f"`compare` on {name}, memory", beside, *memory / 1e6, "MB")


def study() -> Iterator[Row]:
    model = bs.JelinskiMoranda(bs.Poisson(30), bs.Gamma(4, 1000))
    data = bs.Replicates(model, 10_000, end=400)

    def rate(cores: int) -> float:
        with tempfile.TemporaryDirectory() as out:
            return 10_000 / fastest(lambda: bs.study({"jm": model}, data, out=out, cores=cores), 1)

    yield Row("Study of 10,000 JM fits, 2 workers", "1 worker", rate(2), rate(1), "fits/s")


def _command(words: str) -> float:
    return process("-m", "bayes_srgm", *words.split(), repeats=1)[0]


def commands() -> Iterator[Row]:
    beside = "importing xarray and arviz_stats"
    importing = partial(process, "-c", "import xarray, arviz_stats", repeats=1)
    with tempfile.TemporaryDirectory() as out, chdir(out):
        for words in ("fit sys1", "compare sys1", "report sys1 -o report.html"):
            command = partial(_command, words)
            yield Row(f"`{words}`", beside, *in_turn(command, importing), "s")


def compiling() -> Iterator[Row]:
    nuts = "fit ntds --model weibull --engine pymc"
    for words in ("compare sys1", "report sys1 -o report.html", nuts):
        with tempfile.TemporaryDirectory() as out, chdir(out):
            empty = {"NUMBA_CACHE_DIR": out, "PYTENSOR_FLAGS": f"base_compiledir={out}"}
            with mock.patch.dict(os.environ, empty):
                first, later = _command(words), _command(words)
        yield Row(f"First `{words}`", "the second", first, later, "s")
    theirs = process("-c", "import pymc, nutpie", repeats=2)[0]
    yield Row(f"Second `{nuts}`", "importing pymc and nutpie", later, theirs, "s")


def main(names: list[str]) -> None:
    # A child's peak memory counts from its parent's, so processes go while that is small.
    within = (gibbs, paper, exact, pymc, pcpo, prequential, weekly, study)
    rows = {f.__name__: f for f in (commands, compiling, scaling, *within)}
    if strange := set(names) - set(rows):
        sys.exit(f"No row is called {strange.pop()}. Choose from {', '.join(rows)}.")
    print(f"{os.cpu_count()} {platform.machine()} cores, Python {platform.python_version()}\n")
    print("| Work | Beside | Ours | Theirs | Ratio |\n|---|---|--:|--:|--:|")
    for name in names or rows:
        try:
            for row in rows[name]():
                print(row, flush=True)
        except peers.Missing as peer:
            print(f"| {name} | {peer} is not installed | | | |")


if __name__ == "__main__":
    main(sys.argv[1:])
