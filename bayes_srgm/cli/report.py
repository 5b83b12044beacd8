"""``bayes-srgm report``: from a failure log to one HTML file, with the gist on the terminal."""

from __future__ import annotations

import shlex
from dataclasses import asdict, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from bayes_srgm.cli import options, output
from bayes_srgm.cli.choosing import several_models
from bayes_srgm.cli.compare import show_findings, show_ranking
from bayes_srgm.cli.questions import Questions, extent
from bayes_srgm.cli.running import working
from bayes_srgm.cli.source import Source
from bayes_srgm.errors import DataError

if TYPE_CHECKING:
    from bayes_srgm.report.result import Report

Page = Annotated[Path, Option("--output", "-o", metavar="FILE", help="The HTML file to write.")]
Tables = Annotated[Path | None, Option(metavar="DIR", help="Also write each table here, as CSV.")]
FullCheck = Annotated[
    bool, Option("--full-check", help="Cross-check with PyMC too, which takes longer.")
]


def report(
    source: Source,
    questions: Questions,
    page: Page = Path("report.html"),
    tables: Tables = None,
    model: options.ModelNames = None,
    prior: options.SharedPriors = None,
    score_from: options.ScoreFrom = None,
    full_check: FullCheck = False,
    json: options.Json = False,
    seed: options.Seed = 0,
    cores: options.Cores = None,
) -> None:
    """Run the whole analysis, and write it up as one HTML file."""
    from bayes_srgm import analyse

    _check_outputs(page, tables, source)
    models = several_models(model, prior) if model or prior else None
    data = source.read()
    with working("Analysing"):
        result = analyse(
            data,
            models,
            horizon=questions.horizon,
            mission=questions.mission,
            target=questions.target,
            costs=questions.costs(),
            start=score_from,
            seed=seed,
            cores=cores,
            cross_check="full" if full_check else True,
        )
    chosen = {"model": model, "prior": prior, "score_from": score_from, "seed": seed}
    chosen |= {"full_check": full_check or None}
    result = replace(result, _command=_command(asdict(source) | asdict(questions) | chosen))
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
            words.append(options.flags([key]) if value else "--monthfirst")
            continue
        for item in value if isinstance(value, list | tuple) else [value]:
            text = repr(item).removesuffix(".0") if isinstance(item, float) else str(item)
            words += [options.flags([key]), text]
    return shlex.join(words)


def _show(result: Report) -> None:
    """The ranking first, so that the answers are what stays on the screen."""
    output.say(extent(result.ranking.data), style="bold")
    show_ranking(result.ranking)
    output.heading("Answers")
    for answer in result._answers:
        output.say(answer.topic, indent=2)
        output.say(answer, indent=6)
    output.heading("How far to trust this")
    output.say(result.advice, indent=2, style="bold")
    show_findings(result.findings)
