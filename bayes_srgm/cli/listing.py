"""``bayes-srgm models`` and ``bayes-srgm datasets``: what is built in."""

from __future__ import annotations

from typing import Any

from bayes_srgm.cli import options, output


def models(json: options.Json = False) -> None:
    """List the models and their parameters."""
    from bayes_srgm.models.catalogue import catalogue, headline

    rows: list[dict[str, Any]] = [
        {
            "name": name,
            "class": type(model).__name__,
            "parameters": list(model.parameters),
            "finite": model.finite,
            "description": headline(model),
        }
        for name, model in catalogue().items()
    ]
    if json:
        output.print_json({"models": rows})
        return
    for finite, title in (
        (True, "Models with a total of faults"),
        (False, "Models whose failures never run out"),
    ):
        output.heading(title)
        for row in (row for row in rows if row["finite"] == finite):
            output.say(f"{row['name']} ({', '.join(row['parameters'])})", indent=2)
            output.say(row["description"], indent=6)


def datasets(json: options.Json = False) -> None:
    """List the bundled data sets, whose names serve as DATA."""
    from bayes_srgm.data import bundled

    table = bundled.datasets()
    if json:
        output.print_json({"datasets": table})
        return
    numbers, sources = table["source"].factorize()
    output.table(table.assign(source=numbers + 1))
    output.heading("Sources")
    for number, source in enumerate(sources, start=1):
        output.say(f"{number}. {source}", indent=2)
