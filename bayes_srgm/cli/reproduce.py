"""``bayes-srgm reproduce``: a paper's tables and figures, recomputed."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

from typer import Argument

from bayes_srgm import papers
from bayes_srgm.cli import options, output
from bayes_srgm.cli.running import working
from bayes_srgm.report.documents import fields_of
from bayes_srgm.runtime.files import make_folder, replacing

Name = Annotated[str, Argument(metavar="NAME", help=f"{', '.join(papers.NAMES)}.")]
Folder = Annotated[Path | None, options.destination("DIR", "The folder for the figures.", "NAME")]


def reproduce(
    name: Name, folder: Folder = None, json: options.Json = False, seed: options.Seed = 0
) -> None:
    """Recompute a paper's tables beside the printed ones, and draw its figures."""
    folder = folder or Path(name)
    options.check_folder(folder)
    with working(f"Reproducing {name}"):
        paper = papers.reproduce(name, seed=seed)

        from bayes_srgm.papers.reproduction import as_text
        from bayes_srgm.plots.papers import draw

        figures = {folder / f"{stem}.png": figure for stem, figure in draw(paper).items()}
        make_folder(folder)
        for path, figure in figures.items():
            with replacing(path) as draft:
                figure.savefig(draft, format="png", dpi=150)

    if json:
        document = fields_of(paper, "name citation tables differences")
        output.print_json(document | {"figures": list(figures)})
    else:
        output.say(paper.citation, style="bold")
        for title, table in paper.tables.items():
            output.heading(title)
            output.table(as_text(table), figures=table.columns)
        output.heading("Differences")
        for line in paper.differences:
            output.say(line, indent=2, mark="-")
    output.tell(f"Wrote {', '.join(map(str, figures))}")
