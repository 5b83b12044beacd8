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
            "fixed": {key: value for key, value in model.arguments.items() if value is not None},
            "finite": model.finite,
            "takes_counts": model.takes_counts,
            "description": headline(model),
        }
        for name, model in catalogue().items()
    ]
    if json:
        output.print_json({"models": rows})
        return
    output.say(
        "m(t) is the expected number of failures by time t, and u is t / scale. A parameter shown "
        "with a value is held there unless --prior says otherwise."
    )
    for finite, title in (
        (True, "Models with a total of faults"),
        (False, "Models whose failures never run out"),
    ):
        output.heading(title)
        for row in (row for row in rows if row["finite"] == finite):
            fixed = {key: f"{key}={value:g}" for key, value in row["fixed"].items()}
            parameters = ", ".join(fixed.get(key, key) for key in row["parameters"])
            limit = "" if row["takes_counts"] else "; failure times only"
            output.say(f"{row['name']} ({parameters}){limit}", indent=2, style="bold")
            output.say(row["description"], indent=6)
    output.heading("More")
    output.say(
        "Any NHPP takes the prefix overdispersed- or drifting-, as in drifting-weibull.", indent=2
    )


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
        output.say(source, indent=4, mark=f"{number:>2}.")
