"""``bayes-srgm compare``: rank the models, and answer with their average."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, Annotated, Literal

from typer import Option

from bayes_srgm.cli import options, output
from bayes_srgm.cli.choosing import given_priors, several_models
from bayes_srgm.cli.questions import Questions, extent, show
from bayes_srgm.cli.running import working
from bayes_srgm.cli.source import Source
from bayes_srgm.report.documents import described

if TYPE_CHECKING:
    from bayes_srgm.selection.ranking import Ranking
    from bayes_srgm.selection.verdict import Finding

_SCORES = {
    **dict.fromkeys(("log_score", "diff", "se"), ".2f"),
    **dict.fromkeys(("weight", "evidence", "ks"), ".3f"),
}
_CLASSICAL = {**dict.fromkeys(("loglik", "aic", "bic"), ".1f"), "r2": ".3f"}
#: Short enough for the table to fit a terminal.
_MAXIMA = {"converged": "ok", "on-the-boundary": "edge", "no-finite-maximum": "none"}

Weights = Annotated[
    Literal["predictive", "evidence", "equal"],
    Option(
        metavar="WORD", help="How the average weighs the models: predictive, evidence or equal."
    ),
]
Engine = Annotated[
    str,
    Option(
        metavar="NAME",
        help="exact scores in one sweep. gibbs and pymc refit before each observation, slowly.",
    ),
]


def compare(
    source: Source,
    questions: Questions,
    model: options.ModelNames = None,
    prior: options.SharedPriors = None,
    score_from: options.ScoreFrom = None,
    weights: Weights = "predictive",
    engine: Engine = "auto",
    json: options.Json = False,
    seed: options.Seed = 0,
    cores: options.Cores = None,
) -> None:
    """Rank models by PCPO, and answer with their weighted average."""
    from bayes_srgm.inference.fitting import check_engine
    from bayes_srgm.selection import ranking

    models = several_models(model, prior)
    check_engine(engine)
    data = source.read()
    with working("Comparing"):
        result = ranking.compare(
            data, models, start=score_from, engine=engine, cores=cores, seed=seed
        )
        verdict, average = result.verdict, result.average(weights)
        answers = questions.put_to(average)
    if json:
        output.print_json(
            {
                "data": described(data),
                "seed": seed,
                "priors": given_priors(models),
                "score_from": result.start,
                "best": result.best,
                "ranking": result.table,
                "verdict": [vars(finding) for finding in verdict],
                "weights": average.weights,
                "infinite_weight": average.infinite_weight,
                **answers,
            }
        )
        return
    output.say(extent(data), style="bold")
    for name, priors in given_priors(models).items():
        output.say(f"{name}: {', '.join(map('='.join, priors.items()))}", indent=2)
    show_ranking(result)
    _show_classical(result)
    output.heading("Verdict")
    show_findings(verdict)
    output.heading(
        f"Answers from the average by {weights} weights, with 90% equal-tailed intervals"
    )
    show(answers, data)


def show_ranking(ranking: Ranking) -> None:
    """The PCPO table, and why any model is missing from it or in doubt."""
    table = ranking.table.rename(columns={"evidence_weight": "evidence"})
    observation = "failure" if hasattr(ranking.data, "times") else "period"
    output.heading(f"PCPO ranking, scored from {observation} {ranking.start}")
    output.table(table.loc[table["log_score"].notna(), list(_SCORES)], formats=_SCORES)
    output.say(
        "log_score sums the log PCPO: how well each observation was predicted from those before. "
        "diff is its distance below the best, and se the error of that. weight is the model's "
        "share of the default average, and evidence its share by the score alone. ks is the "
        "u-plot's Kolmogorov distance; lower is better.",
        style="dim",
    )
    for status, rows in table[table["status"] != "ok"].groupby("status"):
        output.say(f"{', '.join(rows.index)}: {output.with_flags(str(status))}")


def _show_classical(ranking: Ranking) -> None:
    table = ranking.table[ranking.table["log_score"].notna()]
    shown = table[["loglik", "aic", "bic", "mse", "r2"]]
    output.heading("At the maximum of the likelihood")
    output.table(shown.assign(maximum=table["mle_status"].replace(_MAXIMA)), formats=_CLASSICAL)
    output.say(
        "ok: found. edge: at the end of a parameter's range. none: there is no finite maximum, "
        "and the figures are its limit.",
        style="dim",
    )


def show_findings(findings: Iterable[Finding]) -> None:
    """Each finding, with those that call for caution marked."""
    for finding in findings:
        topic = finding.topic.capitalize() + ("" if finding.ok else " (caution)")
        output.say(topic, indent=2, style="" if finding.ok else "yellow")
        output.say(output.with_flags(finding.text), indent=6)
