"""Whether faults left is set by the data or by the prior."""

from __future__ import annotations

import numpy as np

from bayes_srgm.inference.result import Fit
from bayes_srgm.numerics import Array, quiet


@quiet
def prior_effect(fit: Fit) -> tuple[Array, Array]:
    """Draws of log(1 + faults left), and the log prior density of each.

    Positive parameters and N are taken on the log scale, so that weakening a prior spreads it
    over orders of magnitude in both directions, whatever the unit of time.
    """
    left = np.log1p(fit.remaining().draws.values.ravel())
    log_prior = np.zeros(len(left))
    for name, prior in fit.model.priors.items():
        x = fit.draws[name].ravel()
        if prior.support == "count":
            log_prior += prior.logpdf(x) + np.log(x)
        else:
            log_prior += prior.log_density(prior.coordinate(x))
    usable = np.isfinite(log_prior)
    return left[usable], log_prior[usable]


def sensitivity(fit: Fit) -> float:
    """How far scaling the prior's power moves faults left, in posterior standard deviations.

    Raising the prior to the power alpha moves a posterior mean at the rate Cov(value, log prior)
    per unit of log alpha, exactly. This is that rate for log(1 + faults left), over its sd. It
    is 0 if the data alone decide, and above about 0.3 when the prior has a large say.
    """
    left, log_prior = prior_effect(fit)
    if len(left) < 2 or not left.std():
        return 0.0
    return float(abs(np.cov(left, log_prior)[0, 1]) / left.std())
