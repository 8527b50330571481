"""Models written against the DensityModel protocol."""

import numpy as np
from scipy import optimize, special


class GaussianAR:
    """What vb.ARX(lags) is, by the slow path."""

    def __init__(self, lags):
        self.lags = lags

    def regressors(self, y):
        lagged = [np.r_[[np.nan] * j, y[:-j]] for j in range(1, self.lags + 1)]
        return np.column_stack([np.ones(len(y)), *lagged])

    def fit(self, y, x):
        beta = np.linalg.lstsq(x, y)[0]
        return np.append(beta, np.mean((y - x @ beta) ** 2))

    def mean(self, theta, x):
        return x @ theta[: x.shape[1]]

    def cdf(self, theta, points, x):
        return special.ndtr((points - self.mean(theta, x)[:, None]) / np.sqrt(theta[-1]))

    def score(self, theta, y, x):
        e = y - self.mean(theta, x)
        return np.column_stack([x * e[:, None], e * e - theta[-1]])


class StudentAR(GaussianAR):
    """Coefficients, log scale and log degrees of freedom, by maximum likelihood together."""

    def cdf(self, theta, points, x):
        z = (points - self.mean(theta, x)[:, None]) / np.exp(theta[-2])
        return special.stdtr(np.exp(theta[-1]), z)

    def score(self, theta, y, x):
        scale, df = np.exp(theta[-2:])
        z = (y - self.mean(theta, x)) / scale
        w = (df + 1) / (df + z * z)
        shape = special.psi((df + 1) / 2) - special.psi(df / 2) - np.log1p(z * z / df)
        return np.column_stack(
            [x * (w * z / scale)[:, None], w * z * z - 1, (df * shape + w * z * z - 1) / 2]
        )

    def fit(self, y, x):
        *beta, variance = super().fit(y, x)
        start = [*beta, np.log(0.5 * variance) / 2, np.log(4)]
        found = optimize.root(lambda theta: self.score(theta, y, x).mean(axis=0), start)
        return found.x if found.success else np.nan * found.x
