"""The running Laplace factor of a record, which models and the trend test both read."""

import numpy as np

from bayes_srgm.data.observations import Observations
from bayes_srgm.runtime.numerics import Array, quiet

#: The two-sided 5% point of the normal distribution.
CRITICAL = 1.96


@quiet
def running_factor(obs: Observations) -> Array:
    """The Laplace factor of every prefix of the observations."""
    start, end, width = (values[:, 0] / obs.end for values in (obs.start, obs.stop, obs.width))
    count = obs.count[:, 0]
    if obs.timed:  # A failure that ends the observation tells nothing of where failures fall.
        n = obs.before[:, 0]
        total = np.cumsum(count * end) - count * end
        variance = end**2 / 12
    else:  # Under a constant rate a failure falls in each period in proportion to its length.
        n = np.cumsum(count)
        total = np.cumsum(count * (start + end) / 2)
        variance = (end**3 - np.cumsum(width**3)) / (12 * end)
    spread = np.sqrt(n * variance)
    return np.where(spread > 0, (total - n * end / 2) / spread, 0.0)
