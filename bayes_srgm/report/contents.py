"""What an analysis found, which the tables, the figures and the page all show."""

from dataclasses import dataclass

from bayes_srgm.checks.audit import Audit
from bayes_srgm.checks.verdict import Finding
from bayes_srgm.posterior.average import Average
from bayes_srgm.posterior.fit import Fit
from bayes_srgm.posterior.questions import Outlook
from bayes_srgm.selection.ranking import Ranking


@dataclass(frozen=True, eq=False, repr=False)
class Contents:
    """The attributes of a `Report`, which describes them."""

    ranking: Ranking
    average: Average
    fits: dict[str, Fit]
    findings: list[Finding]
    outlook: Outlook
    forecasts: list[Outlook]
    by_model: dict[str, Outlook]
    audit: Audit
    command: str = ""
