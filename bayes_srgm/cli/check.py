"""``bayes-srgm check``: hold the engines against each other."""

from __future__ import annotations

from typing import Annotated

from typer import Exit

import bayes_srgm as bs
from bayes_srgm.cli import options, output
from bayes_srgm.cli.model_options import OneModel, Texts
from bayes_srgm.cli.questions import extent
from bayes_srgm.cli.running import working
from bayes_srgm.cli.source import Source
from bayes_srgm.errors import ModelError
from bayes_srgm.report.documents import described, fields_of

_ENGINES, _USUAL = "exact, gibbs or pymc. Give two or more.", "all that take the model"


def check(
    source: Source,
    sampling: options.Sampling,
    which: OneModel,
    json: options.Json = False,
    engine: Annotated[Texts, options.sampling("NAME", _ENGINES, default=_USUAL)] = None,
) -> None:
    """Fit one model with independent engines, and see whether they agree.

    The exit code is 1 if they disagree, or if one has not converged.
    """
    from bayes_srgm.posterior.fitting import check_engine

    chosen, settings = which.chosen(source.covariate_names), sampling.settings()
    for name in engine or []:
        check_engine(name)
    if engine and len(set(engine)) < 2:
        raise ModelError("a check needs two engines. Repeat --engine, or leave it out for all.")
    if not (chosen.priors or chosen.left_out):
        raise ModelError(
            "every parameter is fixed, so there is nothing to check. Give one a prior."
        )
    data = source.read()
    with working(f"Checking {chosen.name}"):
        result = bs.cross_check(chosen, data, engines=engine, **settings)
    priors = next(iter(result.fits.values())).priors
    # The engines' own problems are in the verdict, so only the model's sources are left to say.
    caveats = next(iter(result.fits.values())).model.sources
    if json:
        output.print_json(
            {"data": described(data), "model": chosen.name, "priors": priors}
            | {"seed": settings["seed"], "engines": list(result.fits)}
            | fields_of(result, "ok verdict problems limit table")
            | {"caveats": caveats}
        )
    else:
        output.say(f"{chosen.name} on {extent(data)}", style="bold")
        output.lines(map(": ".join, priors.items()))
        output.section(
            "The posterior by each engine",
            result.table.rename(columns={"z": "gap"}),
            "The gap is the largest between two engines, in Monte Carlo errors. Up to "
            f"{result.limit:.1f} is chance.",
            {"gap": ".1f"},
        )
        output.lines([result.verdict], "Verdict")
        output.caveats(caveats)
    if not result.ok:
        raise Exit(1)
