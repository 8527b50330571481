"""Slow, plain versions of what the library computes. They share no code with it."""

import numpy as np
import scipy.linalg


def sample(k, rows, seed=0, root=0.6):
    """A stationary VAR(1) with correlated errors and a mean."""
    rng = np.random.default_rng(seed)
    a = 0.5 * np.eye(k) + 0.3 * rng.standard_normal((k, k)) / np.sqrt(k)
    a *= root / np.abs(np.linalg.eigvals(a)).max()
    y = rng.standard_normal((rows + 50, k)) + 0.5 * rng.standard_normal((rows + 50, 1)) + 1
    for t in range(1, len(y)):
        y[t] += a @ y[t - 1]
    return y[50:]


def terms(rows, trend="c", exog=None, seasons=None):
    columns = [np.vander(np.arange(1.0, rows + 1), ["n", "c", "ct", "ctt"].index(trend), True)]
    if seasons:
        columns.append(np.eye(seasons)[np.arange(rows) % seasons, :-1] - 1 / seasons)
    if exog is not None:
        columns.append(np.reshape(exog, (rows, -1)))
    return np.hstack(columns)


def regressors(y, p, **options):
    lagged = [y[p - lag : len(y) - lag] for lag in range(1, p + 1)]
    return np.hstack([terms(len(y), **options)[p:], *lagged])


def regress(x, y):
    if not x.shape[1]:
        return np.zeros((0, y.shape[1]))
    q, r = np.linalg.qr(x)
    return scipy.linalg.solve_triangular(r, q.T @ y)


def unpack(b, p, k):
    return b[len(b) - p * k :].reshape(p, k, k).swapaxes(1, 2)


def ols(y, p, divisor="dof", **options):
    """The lag matrices, Sigma, the terms' coefficients and the residuals."""
    x, k = regressors(y, p, **options), y.shape[1]
    b = regress(x, y[p:])
    u = y[p:] - x @ b
    sigma = u.T @ u / (len(u) - len(b) * (divisor == "dof"))
    return unpack(b, p, k), sigma, b[: len(b) - p * k], u


def companion(coefs):
    p, k, _ = coefs.shape
    return np.vstack([np.hstack(list(coefs)), np.eye(p * k)[: (p - 1) * k]])


def root(coefs):
    return np.abs(np.linalg.eigvals(companion(coefs))).max()


def ma_matrices(coefs, horizon, ma=()):
    k = coefs.shape[1]
    phi = [np.eye(k)]
    for h in range(1, horizon + 1):
        own = ma[h - 1] if h <= len(ma) else np.zeros((k, k))
        phi.append(own + sum(a @ phi[h - j - 1] for j, a in enumerate(coefs[:h])))
    return np.array(phi)


def irf(coefs, sigma, horizon):
    return ma_matrices(coefs, horizon) @ np.linalg.cholesky(sigma)


def fevd(coefs, sigma, horizon):
    parts = np.cumsum(irf(coefs, sigma, horizon - 1) ** 2, axis=0)
    return parts / parts.sum(axis=2, keepdims=True)


def state_covariance(coefs, sigma):
    c, k = companion(coefs), len(sigma)
    g = np.zeros_like(c)
    g[:k, :k] = sigma
    return c, g, scipy.linalg.solve_discrete_lyapunov(c, g)


def acov(coefs, sigma, lags):
    c, _, v = state_covariance(coefs, sigma)
    k = len(sigma)
    return np.array([(np.linalg.matrix_power(c, h) @ v)[:k, :k] for h in range(lags + 1)])


def acf(coefs, sigma, lags):
    values = acov(coefs, sigma, lags)
    spread = np.sqrt(np.diag(values[0]))
    return values / np.outer(spread, spread)


def pope(coefs, sigma, n, mean=True):
    c, g, v = state_covariance(coefs, sigma)
    one, inv = np.eye(len(c)), np.linalg.inv
    total = mean * inv(one - c.T) + c.T @ inv(one - c.T @ c.T)
    total = total + sum(z * inv(one - z * c.T) for z in np.linalg.eigvals(c))
    p, k, _ = coefs.shape
    return (-g @ total.real @ inv(v) / n)[:k].reshape(k, p, k).swapaxes(0, 1)


def shrink(coefs, bias):
    """The corrected lag matrices and the percentage used, None if they are explosive."""
    if root(coefs) >= 1:
        return coefs, None
    percent = next(d for d in range(100, -1, -1) if root(coefs - d / 100 * bias) < 1)
    return coefs - percent / 100 * bias, percent


def parameter_covariance(x, u, p, bandwidth=None):
    """Of [lag matrices raveled, vech Sigma]: Gaussian, or robust if a bandwidth is given."""
    (n, m), k = x.shape, u.shape[1]
    sigma, rows, cols = u.T @ u / (n - m), *np.tril_indices(k)
    inverse = np.linalg.inv(x.T @ x)[m - p * k :]
    if bandwidth is None:
        gram = inverse[:, m - p * k :].reshape(p, k, p, k)
        slopes = np.einsum("ab,ljmc->lajmbc", sigma, gram).reshape(p * k * k, p * k * k)
        pairs = sigma[np.ix_(rows, rows)] * sigma[np.ix_(cols, cols)]
        pairs += sigma[np.ix_(rows, cols)] * sigma[np.ix_(cols, rows)]
        return scipy.linalg.block_diag(slopes, pairs / n)
    a = np.einsum("ti,tlj->tlij", u, (x @ inverse.T).reshape(n, p, k)).reshape(n, -1)
    s = u[:, rows] * u[:, cols]
    s = (s - s.mean(axis=0)) / (n - m)
    w = scipy.linalg.toeplitz(np.maximum(1 - np.arange(n) / (bandwidth + 1), 0))
    scores = np.einsum("ti,tc->tic", u, x).reshape(n, -1)
    basis, root = scipy.linalg.orth(scores), np.linalg.cholesky(s.T @ w @ s)
    left, correlations, right = np.linalg.svd(basis.T @ w @ s @ np.linalg.inv(root).T, False)
    cross = a.T @ w @ s
    if correlations.max() > 1:
        cross = a.T @ basis @ left * np.minimum(correlations, 1) @ right @ root.T
    return np.block([[a.T @ a, cross], [cross.T, s.T @ w @ s]])


def jacobian(function, coefs, sigma, step=1e-6):
    rows, cols = np.tril_indices(len(sigma))

    def at(theta):
        moved = np.empty_like(sigma)
        moved[rows, cols] = moved[cols, rows] = theta[coefs.size :]
        return np.ravel(function(theta[: coefs.size].reshape(coefs.shape), moved))

    theta = np.concatenate([coefs.ravel(), sigma[rows, cols]])
    steps = step * np.eye(len(theta))
    return np.array([(at(theta + d) - at(theta - d)) / (2 * step) for d in steps]).T


def delta_covariance(function, y, p, bandwidth=None, **options):
    coefs, sigma, _, u = ols(y, p, **options)
    j = jacobian(function, coefs, sigma)
    return j @ parameter_covariance(regressors(y, p, **options), u, p, bandwidth) @ j.T


def quantile(values, q):
    return np.quantile(values, q, axis=0, method="weibull")
