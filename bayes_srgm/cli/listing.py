"""``bayes-srgm models`` and ``bayes-srgm datasets``: what is built in."""

from __future__ import annotations

from typing import Any

import bayes_srgm as bs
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
    for finite, kind in ((True, "with a total of faults"), (False, "whose failures never run out")):
        output.heading(f"Models {kind}")
        for row in (row for row in rows if row["finite"] == finite):
            fixed = {key: f"{key}={value:g}" for key, value in row["fixed"].items()}
            parameters = ", ".join(fixed.get(key, key) for key in row["parameters"])
            limit = "" if row["takes_counts"] else "; failure times only"
            output.entry(f"{row['name']} ({parameters}){limit}", row["description"], style="bold")
    more = "Any NHPP takes the prefix overdispersed- or drifting-, as in drifting-weibull."
    output.lines([more], "More")


def datasets(json: options.Json = False) -> None:
    """List the bundled data sets, whose names serve as DATA."""
    table = bs.datasets()
    if json:
        output.print_json({"datasets": table})
        return
    numbers, sources = table["source"].factorize()
    output.table(table.assign(source=numbers + 1))
    output.heading("Sources")
    for number, source in enumerate(sources, start=1):
        output.say(source, indent=4, mark=f"{number:>2}.")
