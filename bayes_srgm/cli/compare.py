"""``bayes-srgm compare``: rank the models, and answer with their average."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Annotated, Any, Literal

import bayes_srgm as bs
from bayes_srgm.cli import options, output
from bayes_srgm.cli.model_options import Comparison, given_priors
from bayes_srgm.cli.options import flag
from bayes_srgm.cli.questions import Questions, extent, show
from bayes_srgm.cli.running import importing, working
from bayes_srgm.cli.source import Source
from bayes_srgm.report.documents import described
from bayes_srgm.runtime.forks import meanwhile

_SCORES = {
    **dict.fromkeys(("log_score", "diff", "se"), ".2f"),
    **dict.fromkeys(("weight", "evidence", "ks"), ".3f"),
}
_CLASSICAL = {**dict.fromkeys(("loglik", "aic", "bic"), ".1f"), "r2": ".3f"}
#: Short enough for the table to fit a terminal.
_MAXIMA = {"converged": "ok", "on-the-boundary": "edge", "no-finite-maximum": "none"}
_WEIGHTS = "How the average weighs the models: predictive, evidence or equal."
_ENGINE = "exact scores in one sweep. gibbs and pymc refit before each observation, slowly."
Weights = Annotated[Literal["predictive", "evidence", "equal"], flag("WORD", _WEIGHTS)]


def compare(
    source: Source,
    questions: Questions,
    comparison: Comparison,
    score_from: options.ScoreFrom = None,
    weights: Weights = "predictive",
    engine: Annotated[str, flag("NAME", _ENGINE)] = "auto",
    history: options.History = False,
    json: options.Json = False,
) -> None:
    """Rank models by PCPO, and answer with their weighted average."""
    from bayes_srgm.posterior.fitting import check_engine
    from bayes_srgm.posterior.questions import Outlook

    asked, chosen = questions.asked(), comparison.arguments(source.covariate_names)
    check_engine(engine)
    (data, earlier), priors = source.with_history(history), given_priors(chosen["models"])
    with working("Comparing"), importing(chosen["models"]):
        result = bs.compare(data, start=score_from, engine=engine, history=earlier, **chosen)
        average = result.average(weights)
        with meanwhile(lambda: Outlook.of(average, asked)) as answer:
            verdict, table, outlook = result.verdict, result.table, answer()
    if json:
        output.print_json(
            {
                "data": described(result.data) | {"condensed": result.condensed or None},
                "seed": chosen["seed"],
                "priors": priors,
                "score_from": result.start,
                "best": result.best,
                "ranking": table,
                "verdict": [vars(finding) for finding in verdict],
                "weights": average.weights,
                "weights_rule": average.rule,
                "infinite_weight": average.infinite_weight,
                "caveats": outlook.closing_caveats(result.caveats),
                **outlook.to_dict(),
            }
        )
        return
    output.say(extent(data), style="bold")
    output.lines(f"{name}: {', '.join(map('='.join, own.items()))}" for name, own in priors.items())
    show_ranking(result)
    scored = table[table["log_score"].notna()]
    output.section(
        "At the maximum of the likelihood",
        scored.loc[:, "loglik":"r2"].assign(maximum=scored["mle_status"].replace(_MAXIMA)),
        "ok: found. edge: at the end of a parameter's range. none: there is no finite maximum, "
        "and the figures are its limit.",
        _CLASSICAL,
    )
    output.heading("Verdict")
    show_findings(verdict)
    show(outlook, f"Answers from the average by {weights} weights", result.caveats)


def show_ranking(ranking: bs.Ranking) -> None:
    """The PCPO table, and why any model is missing from it or in doubt."""
    table = ranking.table.rename(columns={"evidence_weight": "evidence"})
    observation = "failure" if hasattr(ranking.data, "times") else "period"
    output.section(
        f"PCPO ranking, scored from {observation} {ranking.start}",
        table.loc[table["log_score"].notna(), list(_SCORES)],
        "log_score sums the log PCPO: how well each observation was predicted from those before. "
        "diff is its distance below the best, and se the error of that. weight is the model's "
        "share of the default average, and evidence its share by the score alone. ks is the "
        f"u-plot's Kolmogorov distance; lower is better. {ranking.rule}",
        _SCORES,
    )
    for status, rows in table[table["status"] != "ok"].groupby("status"):
        output.say(f"{', '.join(rows.index)}: {status}")


def show_findings(findings: Iterable[Any]) -> None:
    """Each finding of a verdict, with those that call for caution marked."""
    for finding in findings:
        topic = finding.topic.capitalize() + ("" if finding.ok else " (caution)")
        output.entry(topic, finding, style="" if finding.ok else "yellow")
