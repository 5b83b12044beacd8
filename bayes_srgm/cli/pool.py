"""``bayes-srgm pool``: one hierarchical model of several releases, and a forecast for the next."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import bayes_srgm as bs
from bayes_srgm.cli import options, output
from bayes_srgm.cli.model_options import POOLED_MODEL, PooledModel
from bayes_srgm.cli.options import flag
from bayes_srgm.cli.running import working
from bayes_srgm.cli.source import Source
from bayes_srgm.errors import ModelError
from bayes_srgm.report.documents import described
from bayes_srgm.runtime.lazy import pd

_HORIZON = flag("TIME", "How far ahead to forecast.", default="a fifth of the longest record")
_COMING = "(one to come)"


def pool(
    source: Source,
    sampling: options.Sampling,
    which: PooledModel,
    horizon: Annotated[float | None, _HORIZON] = None,
    saved: Annotated[Path | None, options.destination("FILE", "Save the result.")] = None,
    json: options.Json = False,
) -> None:
    """Fit all the groups of --by together with PyMC, and forecast each and the next.

    The model is overdispersed-weibull unless you name another NHPP.
    """
    from bayes_srgm.data.plan import has_effort
    from bayes_srgm.posterior.caveats import attributed, holders
    from bayes_srgm.posterior.questions import Asked, Summary

    asked, model = Asked(horizon), replace(which, model=which.model or [POOLED_MODEL]).chosen()
    if source.group is not None:
        raise ModelError("pool takes every group.", "Leave out --group, or narrow with --where.")
    if saved is not None:
        options.check_file(saved, source.path)
    releases = source.groups()
    longest = max(releases.values(), key=lambda data: data.end)
    ahead = asked.of(longest).horizon
    with working(f"Pooling {len(releases)} groups"):
        result = bs.pool(model, releases, **sampling.settings())
        forecasts = {name: Summary.of(result[name].forecast(ahead)) for name in result}
        # How much effort a release to come will have is not known.
        coming = None if has_effort(longest) else result.next().forecast(ahead)
    if saved is not None:
        result.save(saved)
        output.tell(f"Wrote {saved}")
    rows = forecasts | ({_COMING: Summary.of(coming)} if coming else {})
    carried = holders({name: one.caveats for name, one in rows.items()})
    caveats = [attributed(caveat, names, len(rows)) for caveat, names in carried.items()]
    if json:
        entries = {name: one.figures | {"caveats": one.caveats} for name, one in rows.items()}
        groups = {
            name: {"data": described(data), "forecast": entries[name]}
            for name, data in releases.items()
        }
        output.print_json(
            {"model": model.name, "horizon": ahead, "groups": groups, "summary": result.summary()}
            | {"next": entries.get(_COMING), "problems": result.problems, "caveats": caveats}
        )
        return
    output.say(f"{model.name}, pooled over {len(releases)} groups", style="bold")
    output.section("Posterior medians", result.table)
    output.section(
        f"Failures in the next {output.cell(ahead)} {longest.unit or 'time units'}",
        pd.DataFrame(
            [(one.median, one.low, one.high) for one in rows.values()],
            pd.Index(rows, name="release"),
            ["median", "5%", "95%"],
        ),
    )
    output.caveats(caveats)
