"""Johansen's procedure as the textbooks have it: moment matrices and an eigenproblem."""

from types import SimpleNamespace

import numpy as np
from scipy.linalg import eigh

import varboot as vb

CASES = ["n", "rc", "c", "rt", "ct"]


def johansen(y, p, rank, trend="c", exog=None, exclude=(), h=None):
    rows = np.array([t for t in range(p, len(y)) if t not in exclude])
    changes = np.vstack([np.full(y.shape[1], np.nan), np.diff(y, axis=0)])
    time = np.column_stack([np.ones(len(rows)), rows + 1.0])
    outside, inside = {"n": (0, 0), "rc": (0, 1), "c": (1, 0), "rt": (1, 1), "ct": (2, 0)}[trend]
    z = np.hstack([y[rows - 1], time[:, outside : outside + inside]])
    others = [] if exog is None else [exog[rows]]
    short = np.hstack([*(changes[rows - lag] for lag in range(1, p)), time[:, :outside], *others])
    r0, r1 = (x - short @ np.linalg.lstsq(short, x)[0] for x in (changes[rows], z))
    h = np.eye(z.shape[1]) if h is None else h
    r1 = r1 @ h
    values, vectors = eigh(r1.T @ r0 @ np.linalg.solve(r0.T @ r0, r0.T @ r1), r1.T @ r1)
    beta = h @ vectors[:, ::-1][:, :rank]
    x, k = np.hstack([z @ beta, short]), y.shape[1]
    b = np.linalg.lstsq(x, changes[rows])[0]
    residuals, pi = changes[rows] - x @ b, (beta @ b[:rank]).T
    gamma = b[rank : rank + (p - 1) * k].reshape(p - 1, k, k).mT
    steps = np.array([-np.eye(k) - pi[:, :k], *gamma, np.zeros((k, k))])
    terms = b[rank + (p - 1) * k :]
    return SimpleNamespace(
        eigenvalues=values[::-1][:k],
        coefs=np.diff(steps, axis=0),
        terms=np.insert(terms, outside, pi[:, k:].T, axis=0) if inside else terms,
        sigma=residuals.T @ residuals / len(rows),
        residuals=residuals,
    )


def sample(k=3, rows=120, seed=0, drift=0.2):
    """One relation, y1 - y2, and one lagged difference."""
    pi = np.outer(np.resize([-0.3, 0.15, 0.05], k), np.eye(k)[0] - np.eye(k)[1])
    coefs = [1.3 * np.eye(k) + pi, -0.3 * np.eye(k)]
    process = vb.Process(coefs, 0.6 * np.eye(k) + 0.4, intercept=np.full(k, drift))
    return 20 + process.simulate(rows, start=np.zeros((2, k)), rng=seed)
