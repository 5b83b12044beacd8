"""``bayes-srgm models`` and ``bayes-srgm datasets``: what is built in."""

from __future__ import annotations

from typing import Any

import bayes_srgm as bs
from bayes_srgm.cli import options, output


def models(json: options.Json = False) -> None:
    """List the models and their parameters."""
    from bayes_srgm.models.catalogue import built_in, catalogue, headline

    compared = catalogue()
    rows: list[dict[str, Any]] = [
        {
            "name": name,
            "class": type(model).__name__,
            "parameters": list(model.parameters),
            "fixed": {key: value for key, value in model.arguments.items() if value is not None},
            "finite": model.finite,
            "has_faults_left": model.has_faults_left,
            "compared_by_default": name in compared,
            "takes_counts": model.takes_counts,
            "description": headline(model),
        }
        for name, model in built_in().items()
    ]
    if json:
        output.print_json({"models": rows})
        return
    output.say(
        "m(t) is the expected number of failures by time t, and u is t / scale. A parameter shown "
        "with a value is held there unless --prior says otherwise."
    )
    default = [row for row in rows if row["compared_by_default"]]
    groups = {
        "with a total of faults": [row for row in default if row["finite"]],
        "whose failures never run out": [row for row in default if not row["finite"]],
        "that are compared only if --model names them": [row for row in rows if row not in default],
    }
    for kind, group in groups.items():
        output.heading(f"Models {kind}")
        for row in group:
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
