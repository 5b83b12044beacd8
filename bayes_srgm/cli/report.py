"""``bayes-srgm report``: from a failure log to one HTML file, with the gist on the terminal."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

from typer import Option

from bayes_srgm.cli import options, output
from bayes_srgm.cli.compare import show_ranking, show_verdict
from bayes_srgm.cli.questions import Questions, extent
from bayes_srgm.cli.running import working
from bayes_srgm.cli.source import Source
from bayes_srgm.errors import DataError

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
    score_from: options.ScoreFrom = None,
    full_check: FullCheck = False,
    json: options.Json = False,
    seed: options.Seed = 0,
    cores: options.Cores = None,
) -> None:
    """Run the whole analysis, and write it up as one HTML file."""
    from bayes_srgm import analyse

    options.check_file(page, source.path)
    if tables is not None:
        options.check_folder(tables)
        if page.resolve() in (tables.resolve(), *tables.resolve().parents):
            raise DataError(f"{page} cannot be both the report and a folder. Choose another name.")
    data = source.read()
    with working("Analysing"):
        result = analyse(
            data,
            model,
            **options.given(
                horizon=questions.horizon,
                mission=questions.mission,
                target=questions.target,
                costs=questions.costs(),
                start=score_from,
            ),
            seed=seed,
            cores=cores,
            cross_check="full" if full_check else True,
        )
    if tables is not None and tables.exists():
        for path in result.export_paths(tables):
            options.check_file(path, source.path)
    with working("Writing the report"):
        result.save(page)
        if tables is not None:
            result.export(tables)

    if json:
        output.print_json(result.to_dict())
    else:
        output.say(extent(data), style="bold")
        output.heading("Answers")
        for sentence in result.sentences:
            output.say(sentence, indent=2, mark="-")
        show_ranking(result.ranking)
        show_verdict(result.ranking)
    output.tell(f"Wrote {page}" + (f", and the tables in {tables}" if tables else ""))
