"""``bayes-srgm report``: from a failure log to one HTML file, with the gist on the terminal."""

from __future__ import annotations

import shlex
from dataclasses import asdict, replace
from pathlib import Path
from typing import Annotated, Any

import bayes_srgm as bs
from bayes_srgm.cli import options, output
from bayes_srgm.cli.compare import show_findings, show_ranking
from bayes_srgm.cli.model_options import Comparison
from bayes_srgm.cli.options import destination, flag
from bayes_srgm.cli.questions import Questions, extent
from bayes_srgm.cli.running import importing, working
from bayes_srgm.cli.source import Source
from bayes_srgm.errors import DataError

_NEEDED_LATER = "arviz_stats.base", "bayes_srgm.report.page"
_NEGATIVE_FLAGS = {"dayfirst": "--monthfirst", "calendar": "--no-calendar"}
Tables = Annotated[Path | None, flag("DIR", "Also write each table here, as CSV.")]
FullCheck = Annotated[bool, flag("", "Cross-check with PyMC too. It takes longer.", "--full-check")]


def report(
    source: Source,
    questions: Questions,
    comparison: Comparison,
    page: Annotated[Path, destination("FILE", "The HTML file to write.")] = Path("report.html"),
    tables: Tables = None,
    score_from: options.ScoreFrom = None,
    full_check: FullCheck = False,
    history: options.History = False,
    json: options.Json = False,
) -> None:
    """Run the whole analysis, and write it up as one HTML file."""
    asked = questions.asked()
    _check_outputs(page, tables, source)
    chosen = comparison.arguments(source.covariate_names)
    chosen["cross_check"] = "full" if full_check else True
    data, earlier = source.with_history(history)
    with working("Analysing"), importing(chosen["models"], *_NEEDED_LATER):
        result = bs.analyse(data, start=score_from, history=earlier, **vars(asked), **chosen)
    typed: dict[str, Any] = {
        "model": comparison.model,
        "prior": comparison.prior,
        "score_from": score_from,
    }
    typed |= {"seed": comparison.seed, "full_check": full_check or None, "history": history or None}
    result = replace(result, command=_command(asdict(source) | asdict(questions) | typed))
    with working("Writing the report"):
        result.save(page)
        if tables is not None:
            result.export(tables)

    if json:
        output.print_json(result.to_dict())
    else:
        _show(result)
    output.tell(f"Wrote {page}" + (f", and the tables in {tables}" if tables else ""))


def _check_outputs(page: Path, tables: Path | None, source: Source) -> None:
    """Refuse, before the work, any output that would replace the input or another output."""
    from bayes_srgm.report.tables import paths_in

    options.check_file(page, source.path)
    if tables is None:
        return
    options.check_folder(tables)
    folder, files = tables.resolve(), paths_in(tables).values()
    if page.resolve() in (folder, *folder.parents, *(path.resolve() for path in files)):
        raise DataError(f"--tables needs the name {page} too. Choose another for the report.")
    if tables.exists():
        for path in files:
            options.check_file(path, source.path)


def _command(settings: dict[str, Any]) -> str:
    """The command for these settings. It goes into a page to be sent, so it names no folder."""
    name = Path(settings.pop("data")).name
    words = ["bayes-srgm", "report", f"./{name}" if name[:1] == "-" and name != "-" else name]
    for key, value in options.given(**settings).items():
        if isinstance(value, bool):
            words.append(options.flags([key]) if value else _NEGATIVE_FLAGS[key])
            continue
        for item in value if isinstance(value, list | tuple) else [value]:
            text = repr(item).removesuffix(".0") if isinstance(item, float) else str(item)
            words += [options.flags([key]), text]
    return shlex.join(words)


def _show(result: bs.Report) -> None:
    """The ranking first, so that the answers are what stays on the screen."""
    output.say(extent(result.ranking.data), style="bold")
    show_ranking(result.ranking)
    output.heading("Answers")
    for answer in result.opening:
        output.entry(answer.topic, answer)
    output.caveats(result.caveats)
    output.heading("How far to trust this")
    output.say(result.advice, indent=2, style="bold")
    # The statistics behind each finding are on the page.
    show_findings(replace(finding, detail="") for finding in result.findings)
