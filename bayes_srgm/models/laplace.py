"""The Laplace approximation that integrates a wandering log rate out of the likelihood.

Span j has y_j failures, which are negative binomial with size k_j and mean mu_j exp(eta_j). Here
eta_j = m + x_j is the log rate relative to the curve. The path x is a stationary Gaussian Markov
chain, x_j = rho_j x_(j-1) + noise, with standard deviation sd. The log multiplier m has the log
prior density a m - b exp(m) - c m^2 / 2, which covers a Gamma and a log-normal prior on the
multiplier. If a, b and c are all zero, m is held at zero.

The log posterior is concave, and its Hessian is tridiagonal except for the row of m. A Newton step
therefore takes time in proportion to the number of spans, whatever the counts. The integral is the
Laplace approximation plus the next term of its expansion (Shun and McCullagh, 1995).

The compiled functions use scalar loops, because Numba takes seconds to compile array expressions.
"""

from __future__ import annotations

import functools
from math import exp, lgamma, log, log1p, pi

import numpy as np

from bayes_srgm.runtime.jit import compiled, internal
from bayes_srgm.runtime.numerics import Array, normalise, quiet

#: Newton steps are cut to this length, which makes the method converge from any start.
_LONGEST_STEP = 1.5
#: Newton's method stops after a step this short, which leaves an error of about its square.
_CONVERGED = 2e-3
_MOST_STEPS = 80
#: The correction to the Laplace approximation is clipped to this size, which it exceeds only at
#: parameter values far from the posterior.
_MOST_CORRECTION = 0.5
#: Parameter values are processed in batches of this size, which fit in the processor's cache.
_BATCH = 256

#: The inputs and working values of one span.
_FIELDS = (
    *("y", "k", "mu", "rho", "x"),
    "p",  # The prior precision of x, given the x before it.
    "rising",  # `_log_rising` of y and k.
    "odds",  # The expected failures in the elapsed part of the span at eta = 0, divided by k.
    "ratio",  # odds * exp(eta).
    "h",  # Minus the second derivative of the log-likelihood in eta.
    "q",  # ratio / (1 + ratio).
    "s",  # The posterior variance of x, given m and the later x.
    "g",  # The regression coefficient of the previous x on this one, given m.
    "v",  # How far the mode of x falls for a unit rise in m.
    "w",  # The Newton step for x.
    "x_variance",  # The posterior variance of x, given m alone.
    "eta_variance",  # The marginal posterior variance of eta.
    "shift",  # The posterior mean of eta minus its mode.
)
_SPAN = np.dtype([(name, float) for name in _FIELDS], align=True)


@internal
def _log_rising(y: float, k: float) -> float:
    """The log of (1 + 1 / k) (1 + 2 / k) ... (1 + (y - 1) / k)."""
    if y < 2:
        return 0.0
    if y < 16:
        product = 1.0
        while y > 1:
            y -= 1
            product *= 1 + y / k
        return log(product)
    if y < 1e-4 * k:
        return y * (y - 1) / (2 * k) * (1 - (2 * y - 1) / (6 * k))
    return lgamma(k + y) - lgamma(k) - y * log(k)


@internal
def _find_mode(
    spans: Array, size: int, m: float, a: float, b: float, c: float
) -> tuple[float, float]:
    """Move x in the first ``size`` spans to the mode; return m there and its variance."""
    converged, m_variance = False, 0.0
    for _ in range(_MOST_STEPS):
        b_exp_m = b * exp(m)
        m_gradient, m_precision = a - b_exp_m - c * m, b_exp_m + c
        # Solve the tridiagonal system by forward elimination, then back substitution.
        x = s = v = w = 0.0
        for j in range(size):
            span = spans[j]
            ratio = span.odds * exp(m + span.x)
            span.ratio = 1e300 if ratio > 1e300 else ratio
            rest = 1 / (1 + span.ratio)
            span.q = span.ratio * rest
            span.h = (span.y + span.k) * span.q * rest
            gradient = span.y - (span.y + span.k) * span.q
            m_gradient, m_precision = m_gradient + gradient, m_precision + span.h
            precision, gradient = span.h + span.p, gradient - span.p * (span.x - span.rho * x)
            if j + 1 < size:
                later = spans[j + 1]
                precision += later.rho * later.rho * later.p
                gradient += later.rho * later.p * (later.x - later.rho * span.x)
            span.g = g = span.rho * span.p * s
            x, s = span.x, 1 / (precision - span.rho * span.p * g)
            v, w = span.h + g * v, gradient + g * w
            span.s, span.v, span.w = s, v, w
        g = 0.0
        for j in range(size):
            span = spans[size - 1 - j]
            span.v = v = span.v * span.s + g * v
            span.w = w = span.w * span.s + g * w
            g, m_gradient, m_precision = span.g, m_gradient - span.h * w, m_precision - span.h * v
        m_variance = 1 / m_precision if b + c > 0 else 0.0
        if converged:
            break
        m_step = m_gradient * m_variance
        longest = abs(m_step)
        for j in range(size):
            span = spans[j]
            span.w -= span.v * m_step
            longest = abs(span.w + m_step) if abs(span.w + m_step) > longest else longest
        damping = _LONGEST_STEP / longest if longest > _LONGEST_STEP else 1.0
        for j in range(size):
            spans[j].x += damping * spans[j].w
        m, converged = m + damping * m_step, not longest > _CONVERGED
    return m, m_variance


@internal
def _correction(spans: Array, size: int, m_variance: float, b_exp_m: float) -> tuple[float, float]:
    """The next term of the Laplace expansion, and the posterior mean of m minus its mode.

    With t and f the third and fourth derivatives of the log-likelihood in each eta, and C the
    covariance of the etas, the term is

        sum_i f_i C_ii^2 / 8  +  sum_ij t_i C_ii C_ij C_jj t_j / 8  +  sum_ij t_i C_ij^3 t_j / 12

    Here C_ij = S_ij + var(m) u_i u_j with u = 1 - v, and S_ij shrinks by the factor g with each
    span from j back to i. So every double sum is a running sum, and the cost is linear in the
    number of spans. The prior of m enters as one more eta, with u = 1 and t = f = -b exp(m).

    This also sets each span's variances and ``shift``.
    """
    x_variance = g = 0.0
    for j in range(size):
        span = spans[size - 1 - j]
        span.x_variance = x_variance = span.s + g * g * x_variance
        span.eta_variance, g = x_variance + m_variance * (1 - span.v) * (1 - span.v), span.g

    # The three sums of the formula are `fourth`, `squares` and `cubes`.
    fourth = -b_exp_m * m_variance * m_variance
    m_skew, m_cubes = -b_exp_m * m_variance, -b_exp_m  # The sums of t C_ii u, and of t u^3.
    # `earlier_k` is the sum of t u^(3 - k) over the earlier spans, each decayed by g^k a span.
    cubes = earlier_1 = earlier_2 = earlier_3 = skew = 0.0
    for j in range(size):
        span = spans[j]
        t, u, g, S = -span.h * (1 - 2 * span.q), 1 - span.v, span.g, span.x_variance
        fourth -= span.h * (1 - 6 * span.q * (1 - span.q)) * span.eta_variance * span.eta_variance
        span.shift = skew = t * span.eta_variance + g * skew
        m_skew += t * span.eta_variance * u
        m_cubes += t * u * u * u
        earlier_1, earlier_2, earlier_3 = g * earlier_1, g * g * earlier_2, g * g * g * earlier_3
        pairs = 3 * m_variance * m_variance * u * u * (t * u * u + 2 * earlier_1)
        pairs += S * (3 * m_variance * u * (t * u + 2 * earlier_2) + S * (t + 2 * earlier_3))
        cubes += t * S * pairs
        earlier_1, earlier_2, earlier_3 = earlier_1 + t * u * u, earlier_2 + t * u, earlier_3 + t
    cubes += m_variance * m_variance * m_variance * m_cubes * m_cubes

    m_shift, squares, skew, g = m_variance * m_skew / 2, m_variance * m_skew * m_skew, 0.0, 0.0
    for j in range(size):
        span = spans[size - 1 - j]
        squares += span.shift * span.shift * span.s
        skew, g = span.shift * span.s + g * skew, span.g
        span.shift = skew / 2 + (1 - span.v) * m_shift
    return (fourth + squares) / 8 + cubes / 12, m_shift


@compiled
def _solve_prefixes(
    table: Array,
    prior: Array,
    y: Array,
    share: Array,
    target_span: Array,
    reached: Array,
    results: Array,
) -> None:
    """Solve every prefix for each row of ``table``, starting from the previous prefix's mode.

    On entry ``results[0, 0]`` holds the starting values of m. On exit ``results`` is indexed by
    quantity, prefix and row of ``table``. The quantities are:

    0, 1, 2   the log integral's constant, its log density at the mode, and its correction
    3, 4      the mean and the variance of eta in the target span
    5, 6, 7   the variance of m, its mean minus its mode, and its mode
    """
    a, b, c = prior[0], prior[1], prior[2]
    for n in range(len(table)):
        spans, m = table[n], results[0, 0, n]
        for row in range(len(y)):
            size = reached[row]
            for j in range(size):
                span = spans[j]
                span.odds = span.mu * share[row, j] / span.k
                if span.y != y[row, j]:
                    span.y, span.rising = y[row, j], _log_rising(y[row, j], span.k)
            m, m_variance = _find_mode(spans, size, m, a, b, c)
            b_exp_m = b * exp(m)
            correction, m_shift = _correction(spans, size, m_variance, b_exp_m)
            log_peak, constant, x = a * m - b_exp_m - c * m * m / 2, 0.0, 0.0
            determinant = 2 * pi * m_variance if b + c > 0 else 1.0
            for j in range(size):
                span = spans[j]
                noise = span.x - span.rho * x
                log_likelihood = span.y * (m + span.x) - (span.y + span.k) * log1p(span.ratio)
                log_peak += log_likelihood - span.p * noise * noise / 2
                constant += span.rising
                determinant, x = determinant * span.s * span.p, span.x
                if determinant < 1e-200:  # Move it into the logarithm before it underflows.
                    constant, determinant = constant + log(determinant) / 2, 1.0
            span = spans[target_span[row]]
            results[0, row, n] = constant + log(determinant) / 2
            results[1, row, n] = log_peak
            results[2, row, n] = correction
            results[3, row, n] = m + span.x + span.shift
            results[4, row, n] = span.eta_variance
            results[5, row, n] = m_variance
            results[6, row, n] = m_shift
            results[7, row, n] = m


def _start(
    mu: Array, k: Array, rho: Array, sd: Array, prior: Array, y: Array, share: Array
) -> tuple[Array, Array]:
    """The table of spans and m, with starting values near the mode for one prefix."""
    (a, b, c), m, precision = prior, np.zeros(len(mu)), sd[:, None] ** -2.0
    if b + c > 0:
        centre = log(a / b) if b > 0 else a / c
        m = np.log((y.sum() + 0.5) / (mu @ share)).clip(centre - 8, centre + 8)
    table = np.zeros(mu.shape, _SPAN)
    table["mu"], table["k"], table["rho"], table["p"] = mu, k, rho, precision / (1 - rho**2)
    mean = mu * share * np.exp(m)[:, None]
    table["x"] = np.maximum(0.7 * np.log((y + precision) / (mean + precision)), -8.0)
    return table, m


def _draw(
    table: Array, m_posterior: Array, prior: Array, proposals: int, rng: np.random.Generator
) -> tuple[Array, Array]:
    """Importance sampling of the path, with the Gaussian approximation as the proposal.

    Returns the log of the mean weight, and one of the proposed paths, resampled by weight.
    """
    used = ("y", "k", "rho", "x", "p", "odds", "s", "g", "v", "shift")
    spans = {name: np.ascontiguousarray(table[name].T)[:, None] for name in used}
    (m_variance, m_shift, mode), (a, b, c) = m_posterior, prior
    paths = rng.standard_normal((table.shape[1] + 1, proposals, len(table)))
    paths[-1] *= b + c > 0
    sum_over_spans = functools.partial(np.einsum, "jtn,jtn->tn")
    log_weight = sum_over_spans(paths, paths) / 2
    x, m_noise = paths[:-1], np.sqrt(m_variance) * paths[-1]
    x *= np.sqrt(spans["s"])
    for j in range(len(x) - 1, 0, -1):
        x[j - 1] += spans["g"][j] * x[j]
    x += spans["x"] + spans["shift"] - m_shift - spans["v"] * m_noise
    paths[-1] = m = mode + m_shift + m_noise
    eta, steps = x + m, x.copy()
    steps[1:] -= spans["rho"][1:] * x[:-1]
    log_weight += sum_over_spans(spans["y"], eta) - sum_over_spans(spans["p"] / 2, steps * steps)
    log_weight -= sum_over_spans(spans["y"] + spans["k"], np.log1p(spans["odds"] * np.exp(eta)))
    log_weight += a * m - b * np.exp(m) - c * m**2 / 2
    log_total, shares = normalise(np.fmax(log_weight, -np.inf), axis=0)
    picks = (shares.cumsum(axis=0)[:-1] < rng.random(len(table))).sum(axis=0)
    return log_total - log(proposals), paths[:, picks, np.arange(len(table))].T


@quiet
def integrate(
    mu: Array,
    k: Array,
    rho: Array,
    sd: Array,
    prior: Array,
    y: Array,
    share: Array,
    target_span: Array,
    proposals: int,
    rng: np.random.Generator | None,
) -> tuple[Array, Array]:
    """Integrate out the path and the multiplier, for many parameter values and several prefixes.

    Parameters
    ----------
    mu, k, rho, sd
        A row for each parameter value. The first three have a column for each span.
    prior
        The coefficients a, b and c of the prior on m. The caller adds its normalising constant.
    y, share, target_span
        A row for each prefix: the failures in each span, the share of each span that has
        elapsed, and the span whose eta is wanted.
    proposals, rng
        If ``proposals`` is above zero, the last prefix's path is drawn by importance sampling from
        that many Gaussian paths, and their mean weight replaces the Laplace approximation.

    Returns
    -------
    results
        By prefix and parameter value: the log integral, without the terms y log mu, and the
        posterior mean and variance of eta in the target span.
    paths
        For each parameter value, a draw of x followed by m, given the last prefix.
    """
    count, spans = mu.shape
    results, paths = np.empty((3, len(y), count)), np.zeros((count * (proposals > 0), spans + 1))
    # Spans that a prefix has not reached integrate to one, so they are skipped.
    reached = (
        np.maximum((share > 0).sum(axis=1), target_span + 1)
        if not proposals
        else 0 * target_span + spans
    )
    for first in range(0, count, _BATCH):
        batch = slice(first, first + _BATCH)
        table, m = _start(mu[batch], k[batch], rho[batch], sd[batch], prior, y[0], share[0])
        parts = np.empty((8, len(y), len(table)))
        parts[0, 0] = m
        _solve_prefixes(table, prior, y, share, target_span, reached, parts)
        constant, log_peak, correction = parts[:3]
        log_peak += correction.clip(-_MOST_CORRECTION, _MOST_CORRECTION)
        if proposals and rng:
            log_peak[-1], paths[batch] = _draw(table, parts[5:, -1], prior, proposals, rng)
        results[0, :, batch], results[1:, :, batch] = constant + log_peak, parts[3:5]
    results[0, ~(results[0] < np.inf)] = -np.inf
    return results, paths
