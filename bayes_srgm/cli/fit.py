"""``bayes-srgm fit``: one model's posterior and what follows from it."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import bayes_srgm as bs
from bayes_srgm.cli import options, output
from bayes_srgm.cli.model_options import OneModel
from bayes_srgm.cli.questions import Questions, extent, show
from bayes_srgm.cli.running import working
from bayes_srgm.cli.source import Source
from bayes_srgm.errors import ModelError
from bayes_srgm.report.documents import described, fields_of

_ENGINES, _USUAL = "exact, gibbs or pymc.", "exact where it applies, else pymc"
_EFFECTS = "factor multiplies the rate for one sd more. positive is the chance of a rise."


def fit(
    source: Source,
    questions: Questions,
    sampling: options.Sampling,
    which: OneModel,
    saved: Annotated[Path | None, options.destination("FILE", "Save the fit, as netCDF.")] = None,
    json: options.Json = False,
    engine: Annotated[str | None, options.sampling("NAME", _ENGINES, default=_USUAL)] = None,
) -> None:
    """Fit one model: its posterior, faults left, survival and a forecast.

    DATA may also be a fit saved with -o, to ask it more questions.
    """
    from bayes_srgm.posterior.fitting import check_engine
    from bayes_srgm.posterior.questions import Outlook

    asked = questions.asked()
    if saved is not None:
        options.check_file(saved, source.path)
    if source.is_saved_fit:
        if changes := options.given(**vars(which), engine=engine, **vars(sampling)):
            raise ModelError(
                f"{source.data} is a finished fit. Leave out {options.flags(changes)}, or fit "
                "the original data again."
            )
        result = source.load()
    else:
        chosen = which.chosen(source.covariate_names)
        check_engine(engine := "auto" if engine is None else engine)
        data = source.read()
        with working(f"Fitting {chosen.name}"):
            result = bs.fit(chosen, data, engine=engine, **sampling.settings())
    if saved is not None:
        result.save(saved)
        output.tell(f"Wrote {saved}")

    with working("Answering"):
        summary, outlook = result.summary(), Outlook.of(result, asked)
    name, (chains, draws) = result.model.name, result.shape
    if json:
        output.print_json(
            {"data": described(result.data), "model": name, "chains": chains, "draws": draws}
            | fields_of(result, "engine seed tune log_evidence priors problems notes")
            | ({"effects": result.effects()} if result.covariates else {})
            | {"summary": summary, "caveats": outlook.shared_caveats, **outlook.to_dict()}
        )
        return
    evidence = "" if result.log_evidence is None else f", log evidence {result.log_evidence:.3f}"
    output.say(f"{name} on {extent(result.data)}", style="bold")
    output.say(f"{result.engine} engine, {chains} x {draws} draws, seed {result.seed}{evidence}")
    output.lines(map(": ".join, result.priors.items()), "Priors")
    if len(summary):
        shown = summary.rename(columns={"eti90_lb": "5%", "eti90_ub": "95%"})
        output.section("Posterior, with 90% equal-tailed intervals", shown.loc[:, :"95%"])
        output.section("Diagnostics", shown.loc[:, "r_hat":], formats={"r_hat": ".3f"})
    if result.covariates:
        effects = result.effects().rename(columns={"eti90_lb": "5%", "eti90_ub": "95%"})
        output.section("Effects on the log rate, for one unit more", effects, _EFFECTS)
    if notes := [note for note in result.notes if note not in result.caveats]:
        output.lines(notes, "Notes")
    show(outlook, "Answers")
