"""Whether an answer is set by the data or by the prior, by power-scaling."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from bayes_srgm.engines.propriety import improper
from bayes_srgm.errors import ModelError, warn
from bayes_srgm.posterior.answers import Answers
from bayes_srgm.posterior.average import Average
from bayes_srgm.posterior.estimate import FAULTS_LEFT, Estimate
from bayes_srgm.posterior.fit import Fit
from bayes_srgm.runtime.numerics import Array, quiet

#: At this sensitivity or above, the prior matters, by Kallioinen and others' (2024) rule.
SENSITIVE = 0.05
#: The powers to which the prior is raised.
_POWERS = (0.99, 1.01)


def _log_priors(fit: Fit, size: int | None) -> dict[str, Array]:
    """Each prior's log density at the draws, less its mean.

    Positive parameters and N are taken on the log scale, so that weakening a prior spreads it
    over orders of magnitude in both directions, whatever the unit of time.
    """
    fit.require_priors(
        "Use ArviZ's psense on it, or state the priors in the model given to bs.from_idata.",
        "Call bs.pool again under other priors, and compare the answers.",
    )
    values, found = fit.bound(size).arguments, {}
    for name, prior in fit.model.priors.items():
        x = values[name]
        counted = prior.support == "count"
        density = prior.logpdf(x) + np.log(x) if counted else prior.log_density(prior.coordinate(x))
        usable = np.isfinite(density)
        found[name] = np.where(usable, density - density[usable].sum() / max(usable.sum(), 1), 0)
    return found


@quiet
def _by_prior(posterior: Fit | Average) -> dict[tuple[str, str], Array]:
    """`_log_priors` by model and parameter, at all the draws. It is zero at other models'."""
    if isinstance(posterior, Fit):
        return {(posterior.model.name, k): x for k, x in _log_priors(posterior, None).items()}
    found = {}
    for name, places in posterior.places.items():
        for parameter, density in _log_priors(posterior.fits[name], len(places)).items():
            found[name, parameter] = np.zeros(posterior.size)
            found[name, parameter][places] = density
    return found


def _scaled(answer: Estimate) -> Array:
    """An answer's draws; a count's as log(1 + count), so that its far tail does not decide all."""
    values = answer.draws.values
    if values.ndim > 2:
        raise ModelError("sensitivity takes one quantity at a time.", "Ask about a single time.")
    # An average's faults left are floats, and GO's need not even be whole.
    is_count = values.dtype.kind == "i" or answer.label == FAULTS_LEFT
    values = np.log1p(values.ravel()) if is_count else values.ravel()
    return np.minimum(values, values[np.isfinite(values)].max(initial=0))


def _moved(values: Array, log_prior: Array) -> float:
    """ArviZ's power-scaling sensitivity of these draws, given the log prior at each."""
    from arviz_stats.base import array_stats

    if not np.ndim(log_prior) or not np.ptp(values):
        return 0.0
    weights = [np.exp((power - 1) * log_prior)[None] for power in _POWERS]
    return float(array_stats.power_scale_sense(values[None], *weights, *_POWERS))


def sensitivity(
    posterior: Fit | Average | None = None,
    answer: Callable[[Answers], Estimate] = Answers.remaining,
    *,
    fit: Fit | Average | None = None,
) -> float:
    """How far raising the priors to a power moves the whole distribution of an answer.

    This is ArviZ's ``psense`` (Kallioinen and others, 2024): the cumulative Jensen-Shannon
    distance that the answer moves, per doubling of the power. Counts are taken as log(1 + count).
    In an average each model's priors are scaled, and the weights stay.

    Parameters
    ----------
    posterior
        A fit or an average.
    answer
        Asks the posterior a question; by default for the faults left.
    fit
        Another name for ``posterior``.

    Returns
    -------
    float
        0 if the data alone decide. From 0.05 up, the prior has a say.

    Examples
    --------
    >>> import bayes_srgm as bs
    >>> fit = bs.fit("jm", bs.dataset("ntds"), seed=1)
    >>> bs.sensitivity(fit) > bs.sensitivity(fit, lambda one: one.survival(10))
    True
    """
    if posterior is not None and fit is not None:
        raise ModelError("fit is another name for posterior.", "Give only one of them.")
    posterior = fit if posterior is None else posterior
    if not isinstance(posterior, Fit | Average):
        raise ModelError("sensitivity needs a fit or an average.", "Pass the result of bs.fit.")
    densities = _by_prior(posterior)
    for one in [posterior] if isinstance(posterior, Fit) else posterior.fits.values():
        if priors := improper(one.model):
            warn(
                f"A power of a flat density is the same density, so the sensitivity can miss the "
                f"part played by {priors}. Fit again under a proper prior, and compare."
            )
    return _moved(_scaled(answer(posterior)), np.sum([*densities.values()], axis=0))


def prior_say(average: Average) -> tuple[float, tuple[str, str] | None]:
    """The `sensitivity` of faults left and, if it is high, the prior that contributes most.

    That prior is named by its model and parameter. Only models with much weight are considered.
    """
    densities, values = _by_prior(average), _scaled(average.remaining())
    effect = _moved(values, np.sum([*densities.values()], axis=0))
    if not effect >= SENSITIVE:
        return effect, None
    weights = average.weights[[name for name, _ in densities]]
    heavier = [key for key in densities if average.weights[key[0]] >= weights.max() / 4]
    return effect, max(heavier, key=lambda key: _moved(values, densities[key]))
