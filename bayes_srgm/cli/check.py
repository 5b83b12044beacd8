"""``bayes-srgm check``: hold the engines against each other."""

from __future__ import annotations

from typing import Annotated

from typer import Exit, Option

from bayes_srgm.cli import options, output
from bayes_srgm.cli.choosing import one_model
from bayes_srgm.cli.questions import extent
from bayes_srgm.cli.running import working
from bayes_srgm.cli.source import Source
from bayes_srgm.errors import ModelError
from bayes_srgm.report.documents import described

Engines = Annotated[
    list[str] | None,
    Option(
        metavar="NAME",
        help="exact, gibbs or pymc. Give two or more.",
        show_default="all that take the model",
        rich_help_panel=options.SAMPLING,
    ),
]


def check(
    source: Source,
    model: options.ModelName = None,
    prior: options.Priors = None,
    json: options.Json = False,
    engine: Engines = None,
    draws: options.Draws = None,
    chains: options.Chains = None,
    tune: options.Tune = None,
    seed: options.Seed = 0,
    cores: options.Cores = None,
) -> None:
    """Fit one model with independent engines, and see whether they agree.

    The exit code is 1 if they disagree, or if one has not converged.
    """
    from bayes_srgm.inference.checking import cross_check
    from bayes_srgm.inference.fitting import check_engine

    chosen = one_model(model, prior)
    for name in engine or []:
        check_engine(name)
    if engine and len(set(engine)) < 2:
        raise ModelError("a check needs two engines. Repeat --engine, or leave it out for all.")
    if not (chosen.priors or chosen.left_out):
        raise ModelError(
            "every parameter is fixed, so there is nothing to check. Give one a prior."
        )
    data = source.read()
    settings = options.given(draws=draws, chains=chains, tune=tune, cores=cores)
    with working(f"Checking {chosen.name}"):
        result = cross_check(chosen, data, engines=engine, seed=seed, **settings)
    priors = next(iter(result.fits.values())).priors
    if json:
        names = ("ok", "verdict", "problems", "limit", "table")
        output.print_json(
            {"data": described(data), "model": chosen.name, "priors": priors, "seed": seed}
            | {"engines": list(result.fits)}
            | {name: getattr(result, name) for name in names}
        )
    else:
        output.say(f"{chosen.name} on {extent(data)}", style="bold")
        for name, text in priors.items():
            output.say(f"{name}: {text}", indent=2)
        output.heading("The posterior by each engine")
        output.table(result.table.rename(columns={"z": "gap"}), formats={"gap": ".1f"})
        output.say(
            "The gap is the largest between two engines, in Monte Carlo errors. Up to "
            f"{result.limit:.1f} is chance."
        )
        output.heading("Verdict")
        output.say(output.with_flags(result.verdict), indent=2)
    if not result.ok:
        raise Exit(1)
