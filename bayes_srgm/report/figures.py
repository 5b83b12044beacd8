"""A report's plots as inline SVG.

Their text stays text, so that the browser sets it in whatever script it is in. They are drawn
small, to be legible on a phone, and scale up on a wider page.
"""

from __future__ import annotations

import io
import re
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any
from xml.etree import ElementTree

from markupsafe import Markup
from matplotlib import style
from matplotlib.figure import Figure

from bayes_srgm import plots
from bayes_srgm.report.contents import Contents
from bayes_srgm.runtime.forks import may_fork
from bayes_srgm.runtime.threads import in_parallel

_SIZE = (4.5, 3.1)
_SETTINGS = {"svg.fonttype": "none", "font.size": 10, "legend.fontsize": 9, "axes.labelsize": 10}
_FEWEST_SCORED = 3


def _inline(document: str, name: str) -> Markup:
    """An SVG document cut down to an element that can share a page with others."""
    root = ElementTree.fromstring(document)
    used = set(re.findall(r'(?:href="|url\()#([\w-]+)', document))
    for element in list(root.iter()):
        element[:] = [kid for kid in element if not kid.tag.endswith(("}metadata", "}style"))]
        element.tag, element.tail = element.tag.rpartition("}")[2], None
        element.attrib = {key.rpartition("}")[2]: value for key, value in element.items()}
        if element.tag not in ("text", "tspan"):
            element.text = None
        if element.get("id") not in used:
            element.attrib.pop("id", None)
        for key in {"d", "x", "y"} & set(element.keys()):
            element.set(key, " ".join(re.sub(r"(\.\d\d)\d+", r"\1", element.attrib[key]).split()))
        if look := element.get("style"):  # The page chooses the typeface.
            look = re.sub(r"font: ([\d.]+px) [^;]*", r"font-size: \1", look)
            element.set("style", re.sub(r"font-family: [^;]*;? ?", "", look))
    root.attrib = {"viewBox": root.attrib["viewBox"], "role": "img"}
    root.set("aria-labelledby", f"{name}-caption")
    return Markup(ElementTree.tostring(root, encoding="unicode"))


def _svg(name: str, draw: Callable[..., Any]) -> Markup:
    # The salt keeps the figures' ids apart from each other's, and the same from run to run.
    settings = _SETTINGS | {"svg.hashsalt": name}
    with style.context(["default", settings]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure, text = Figure(_SIZE, layout="constrained"), io.StringIO()
        draw(ax=figure.subplots())
        figure.savefig(text, format="svg", transparent=True)
    return _inline(text.getvalue(), name)


def figures(report: Contents) -> dict[str, Markup]:
    """Each plot that this report has the material for, by name."""
    ranking, average, outlook = report.ranking, report.average, report.outlook
    horizon, plan = outlook.asked.horizon, outlook.asked.plan(ranking.data)
    future = average.following(plan)
    wanted: dict[str, Callable[..., Any]] = {
        "forecast": partial(plots.cumulative, future, 2 * horizon),
        "intensity": partial(plots.intensity, future, horizon),
        "laplace": partial(plots.laplace, ranking.data),
        "survival": partial(plots.survival, future, 4 * outlook.asked.mission),
        "replicates": partial(plots.predictive_check, average),
    }
    if outlook.answers["faults_left"]:
        wanted["remaining"] = partial(plots.remaining, average)
    if release := outlook.answers.get("release"):
        wanted["cost"] = partial(plots.cost, release)
    if ranking.data.n >= _FEWEST_SCORED and ranking.data.cumulative()[0][-1] > 0:
        wanted["duane"] = partial(plots.duane, ranking.data)
    if test := outlook.answers.get("demonstration"):
        wanted["demonstration"] = partial(plots.demonstration, test)
    if plan:
        both = {"Plan": {"effort": plan.effort, "covariates": plan.covariates}, "As lately": None}
        wanted["plans"] = partial(plots.plans, average, both, horizon)
    if not ranking.track_record.table.empty:
        wanted["backtest"] = partial(plots.backtest, ranking)
    if len(ranking.pcpo[ranking.best]) >= _FEWEST_SCORED:
        scores = {"average": average.pcpo, ranking.best: ranking.pcpo[ranking.best]}
        wanted["pcpo"] = partial(plots.pcpo, ranking)
        wanted["u"] = partial(plots.u_plot, scores)
        wanted["y"] = partial(plots.y_plot, scores)
        if len(ranking.pcpo) > 1:
            wanted["ratio"] = partial(plots.pcpo_ratio, ranking)
    if free := [fit for fit in report.fits.values() if fit.draws]:
        wanted["prior"] = partial(plots.prior_posterior, free[0])
    for number, check in enumerate(report.audit.checks.values()):
        if not check.table.empty:
            wanted[f"engines{number}"] = partial(plots.engines, check)
    cores = ranking.cores if may_fork(len(wanted)) else 1  # Matplotlib's settings are global.
    drawn = in_parallel(lambda name: _svg(name, wanted[name]), wanted, cores)
    return dict(zip(wanted, drawn, strict=True))
