"""``bayes-srgm fit``: one model's posterior and what follows from it."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from bayes_srgm.cli import options, output
from bayes_srgm.cli.choosing import one_model
from bayes_srgm.cli.questions import Questions, extent, show
from bayes_srgm.cli.running import working
from bayes_srgm.cli.source import Source
from bayes_srgm.errors import ModelError
from bayes_srgm.report.documents import described

if TYPE_CHECKING:
    import pandas as pd

    from bayes_srgm.inference.result import Fit

Engine = Annotated[
    str | None,
    Option(
        metavar="NAME",
        help="exact, gibbs or pymc.",
        show_default="exact where it applies, else pymc",
        rich_help_panel=options.SAMPLING,
    ),
]
Saved = Annotated[
    Path | None, Option("--output", "-o", metavar="FILE", help="Save the fit here, as netCDF.")
]


def fit(
    source: Source,
    questions: Questions,
    model: options.ModelName = None,
    prior: options.Priors = None,
    saved: Saved = None,
    json: options.Json = False,
    engine: Engine = None,
    draws: options.Draws = None,
    chains: options.Chains = None,
    tune: options.Tune = None,
    seed: options.Seed = None,
    cores: options.Cores = None,
) -> None:
    """Fit one model: its posterior, faults left, survival and a forecast.

    DATA may also be a fit saved with -o, to ask it more questions.
    """
    from bayes_srgm.inference import fitting

    if saved is not None:
        options.check_file(saved, source.path)
    settings = options.given(
        engine=engine, draws=draws, chains=chains, tune=tune, seed=seed, cores=cores
    )
    if source.is_saved_fit:
        if changes := options.given(model=model, prior=prior) | settings:
            raise ModelError(
                f"{source.data} is a finished fit. Leave out {options.flags(changes)}, or fit "
                "the original data again."
            )
        result = source.load()
    else:
        chosen = one_model(model, prior)
        fitting.check_engine(settings.get("engine", "auto"))
        data = source.read()
        with working(f"Fitting {chosen.name}"):
            result = fitting.fit(chosen, data, **options.given(seed=0) | settings)
    if saved is not None:
        result.save(saved)
        output.tell(f"Wrote {saved}")

    with working("Answering"):
        summary = result.summary()
        answers = questions.put_to(result)
    if json:
        output.print_json(_document(result, summary) | answers)
    else:
        _show_posterior(result, summary)
        output.heading("Answers, with 90% equal-tailed intervals")
        show(answers, result.data)


def _document(result: Fit, summary: pd.DataFrame) -> dict[str, Any]:
    chains, draws = result.shape
    names = ("engine", "seed", "tune", "log_evidence", "priors", "problems", "notes")
    return {
        "data": described(result.data),
        "model": result.model.name,
        "chains": chains,
        "draws": draws,
        **{name: getattr(result, name) for name in names},
        "summary": summary,
    }


def _show_posterior(result: Fit, summary: pd.DataFrame) -> None:
    chains, draws = result.shape
    evidence = "" if result.log_evidence is None else f", log evidence {result.log_evidence:.3f}"
    output.say(f"{result.model.name} on {extent(result.data)}", style="bold")
    output.say(f"{result.engine} engine, {chains} x {draws} draws, seed {result.seed}{evidence}")
    output.heading("Priors")
    for name, prior in result.priors.items():
        output.say(f"{name}: {prior}", indent=2)
    if len(summary):
        output.heading("Posterior, with 90% equal-tailed intervals")
        shown = summary.rename(columns={"eti90_lb": "5%", "eti90_ub": "95%"})
        output.table(shown[["mean", "sd", "5%", "95%"]])
        output.heading("Diagnostics")
        output.table(shown.loc[:, "r_hat":], formats={"r_hat": ".3f"})
    if result.notes:
        output.heading("Notes")
        for note in result.notes:
            output.say(note, indent=2)
