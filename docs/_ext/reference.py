"""Write the reference from the docstrings and the commands, and link the pages' names to it."""

import inspect
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import typer
from docutils import nodes
from sphinx import addnodes
from sphinx.application import Sphinx

import bayes_srgm as bs
from bayes_srgm import cli

FOLDER = Path(__file__).parents[1] / "_generated"
#: Each page's title, and the packages whose public names it holds.
PAGES = {
    "Data": ("data", "reading"),
    "Models": ("models",),
    "Priors": ("priors",),
    "Fits and answers": ("posterior", "engines", "loading"),
    "Comparisons and checks": ("selection", "checks", "classical"),
    "Reports and studies": ("report", "studies", "papers"),
    "Errors": ("errors",),
}
#: Members through which the package's layers talk, and which a user has no need of.
INTERNAL = (
    "ask, bound, covariates, draw_remaining, engine_problems, following, from_parts, observations, "
    "opening, places, prior_draws, process, to_parts, with_columns, joined"
)
#: Models and priors show only these members.
SHOWN = {
    "Model": "replace, with_defaults, priors",
    "NHPP": "mean_value, log_intensity, fault_content",
    "FiniteNHPP": "log_survival, log_density",
    "HazardModel": "cumulative_hazard, hazard, fault_content",
    "Prior": "logpdf, sample",
}


def package(name: str) -> str:
    return "models" if name == "Param" else getattr(bs, name).__module__.split(".")[1]


def directive(name: str, thing: Any) -> str:
    if name == "Param":
        return ".. autodata:: bayes_srgm.models.parameters.Param\n   :no-value:"
    if not inspect.isclass(thing):
        return f".. autofunction:: {name}"
    if issubclass(thing, bs.Model | bs.Prior | Exception):
        members = SHOWN.get(name, "between" * hasattr(thing, "between"))
        return f".. autoclass:: {name}" + f"\n   :members: {members}" * bool(members)
    inherited = [] if thing is bs.Answers else [":inherited-members: Answers, tuple"]
    options = [":members:", *inherited, f":exclude-members: {INTERNAL}"]
    return "\n   ".join([f".. autoclass:: {name}", *options])


def listing(module: Any, names: list[str]) -> Iterator[str]:
    yield f".. currentmodule:: {module.__name__}"
    rows = "".join(f"\n   {name}" for name in names if name != "Param")
    yield f".. autosummary::\n   :nosignatures:\n{rows}"
    yield from (directive(name, getattr(module, name)) for name in names)


def flag_row(option: Any) -> str:
    names = ", ".join([*option.opts, *option.secondary_opts])
    if option.param_type_name == "argument":
        names, default = option.metavar or names.upper(), ""
    else:
        names += f" {option.metavar or ''}"
        shown = option.show_default
        default = shown if isinstance(shown, str) else shown and option.default
    text = f"{option.help or ''}" + f" Default: {default}." * bool(default)
    return f"   * - ``{names.strip()}``\n     - " + re.sub(r"([*`|_\\])", r"\\\1", text)


def commands() -> Iterator[str]:
    for name, command in typer.main.get_command(cli.app).commands.items():
        yield f"{name}\n{'-' * len(name)}\n\n{inspect.cleandoc(command.help)}"
        yield ".. list-table::\n   :widths: 2 3\n\n" + "\n".join(map(flag_row, command.params))


def pages() -> dict[str, list[str]]:
    public = [name for name in bs.__all__ if not inspect.ismodule(getattr(bs, name))]
    public.sort(key=lambda name: inspect.isclass(getattr(bs, name)))
    title_of = {one: title for title, packages in PAGES.items() for one in packages}
    found = {
        title: [*listing(bs, [name for name in public if title_of[package(name)] == title])]
        for title in PAGES
    }
    described = [name for name in bs.ops.__all__ if getattr(bs.ops, name).__doc__]
    others = ", ".join(f"``{name}``" for name in bs.ops.__all__ if name not in described)
    formulas = [".. automodule:: bayes_srgm.ops", f"It has {others}, and these:"]
    return found | {
        "Plots": [".. automodule:: bayes_srgm.plots", *listing(bs.plots, bs.plots.__all__)],
        "Formula functions": [*formulas, *listing(bs.ops, described)],
        "Commands": [*commands()],
    }


def stem(title: str) -> str:
    return title.lower().replace(" ", "-")


def write_pages(_: Sphinx) -> None:
    FOLDER.mkdir(exist_ok=True)
    for title, parts in pages().items():
        text = "\n\n".join([f"{title}\n{'=' * len(title)}", *parts])
        (FOLDER / f"{stem(title)}.rst").write_text(f"{text}\n", "utf-8")


def add_contents(_: Sphinx, page: str, source: list[str]) -> None:
    if page == "docs/reference":
        entries = "".join(f"{FOLDER.name}/{stem(title)}\n" for title in pages())
        source[0] += f"\n```{{toctree}}\n:maxdepth: 1\n\n{entries}```\n"


def link_names(app: Sphinx, tree: nodes.document) -> None:
    """Make `bs.fit`, `Drifting` or `forecast(30)` in running text a link to its entry."""
    if FOLDER.name in app.env.docname:
        return
    for literal in list(tree.findall(nodes.literal)):
        found = re.fullmatch(r"bs\.([\w.]+)(?:\(.*)?|([A-Z]\w+)|(\w+)\(.*", literal.astext())
        if found and not isinstance(literal.parent, nodes.reference | nodes.inline | nodes.title):
            target = f"bayes_srgm.{found[1] or found[2] or 'Answers.' + found[3]}"
            link = addnodes.pending_xref(refdomain="py", reftype="obj", reftarget=target)
            literal.replace_self(link)
            link += literal


def setup(app: Sphinx) -> None:
    app.connect("builder-inited", write_pages)
    app.connect("source-read", add_contents)
    app.connect("doctree-read", link_names)
