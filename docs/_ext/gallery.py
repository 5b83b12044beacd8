"""Add an entry to docs/gallery.md for each built-in model."""

import inspect
import tomllib
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure
from sphinx.application import Sphinx

import bayes_srgm as bs
from bayes_srgm.models.catalogue import built_in, named_only

HERE = Path(__file__).parent
NOTES = tomllib.loads((HERE / "gallery.toml").read_text("utf-8"))
RECORD, HORIZON = bs.dataset("ntds"), 150
FAMILIES = (
    "Finite NHPPs",
    "NHPPs without end",
    "Stated gap by gap",
    "Bursts, drift and change",
    "Outside the default comparison",
)


def family(model: bs.Model) -> str:
    if model.name in named_only():
        return FAMILIES[4]
    if model.adapts or len(model.layers) > 1:
        return FAMILIES[3]
    return FAMILIES[(not model.finite) if isinstance(model, bs.NHPP) else 2]


def picture(name: str, model: bs.Model) -> str:
    """Draw the model on the record, unless the picture is newer than all the code."""
    path = HERE.parent / "_generated" / f"{name}.png"
    sources = [Path(__file__), *Path(bs.__file__).parent.rglob("*.py")]
    if not path.exists() or path.stat().st_mtime < max(x.stat().st_mtime for x in sources):
        fit = bs.fit(model, RECORD, draws=250, cores=1, seed=1)
        figure = Figure(figsize=(8.4, 2.7))
        figure.subplots_adjust(left=0.07, right=0.98, bottom=0.18, top=0.88, wspace=0.24)
        left, right = figure.subplots(1, 2)
        bs.plots.cumulative(fit, HORIZON, ax=left).set_ylim(0, 60)
        bs.plots.intensity(fit, HORIZON, ax=right).set_ylim(0, 0.35)
        path.parent.mkdir(exist_ok=True)
        figure.savefig(path, dpi=130)
    return f"_generated/{path.name}"


def priors(model: bs.Model) -> str:
    """A table of the default priors on the record, and of what each one follows."""
    n, end = RECORD.n, RECORD.end
    shown = bs.prior_predictive(model, RECORD, draws=1, seed=1).model
    own = model.with_defaults(n, end).arguments
    moved = {"failures": model.with_defaults(2 * n, end), "length": model.with_defaults(n, 2 * end)}
    rows = ["| Parameter | Default prior | Scales with |", "|---|---|---|"]
    for name, prior in shown.arguments.items():
        follows = " and ".join(
            k for k, other in moved.items() if other.arguments[name] != own[name]
        )
        text = prior.text(".3g") if isinstance(prior, bs.Prior) else f"held at {prior:g}"
        rows.append(f"| `{name}` | {text} | {follows if prior == own[name] else 'learned'} |")
    return "\n".join(rows)


def source(note: dict[str, Any]) -> str:
    via = f" (cited from {NOTES['lists'][note['via']]})" if "via" in note else ""
    return f"*Source:* {note['source']}{via}."


def entry(name: str, model: bs.Model) -> str:
    classes = [type(layer).__name__ for layer in model.layers]
    note = NOTES[classes[0]]
    suits = (inspect.getdoc(model) or "").split("\n\n")[1]
    base = f", around [{model.layers[-1].name}](#{model.layers[-1].name})" * (len(classes) > 1)
    data = "times or counts" if model.takes_counts else "times only"
    parts = (
        f"### {name}",
        f"`bs.{classes[0]}`{base}; takes {data}.",
        f"$$\n{note['formula'].strip()}\n$$",
        suits,
        f"![{name}: cumulative failures, and the failure rate]({picture(name, model)})",
        priors(model),
        source(note),
    )
    return "\n\n".join(parts)


def add_entries(_: Sphinx, page: str, text: list[str]) -> None:
    if page != "docs/gallery":
        return
    for title in FAMILIES:
        entries = [entry(k, model) for k, model in built_in().items() if family(model) == title]
        text[0] += "\n\n".join([f"\n\n## {title}", *entries])


def setup(app: Sphinx) -> None:
    app.connect("source-read", add_entries)
    app.connect("env-get-outdated", lambda *_: ["docs/gallery"])
