"""Simulates the limit laws of Johansen's statistics, and writes the table that varboot reads.

With N common trends, the statistics are the trace and the largest eigenvalue of
int dW F' (int F F')^-1 int F dW', where F is the Brownian motion W with the case's terms
(Johansen 1995, theorem 6.1). Each path is taken at 1,000 steps and at 500, and the quantiles are
extrapolated to infinitely many, as their error is of order 1 / steps.
"""

import argparse
from pathlib import Path

import numpy as np

import varboot as vb

TRENDS, STEPS, BLOCK = 12, 1000, 250
CHANCES = [0.999, 0.995, 0.99, 0.975, 0.95, *np.arange(9, 2, -1) / 10, 0.25, 0.2, 0.15, 0.1]
CHANCES += [0.075, 0.05, 0.025, 0.01, 0.005, 0.0025, 0.001]
# For each case: the powers of time that are taken out; the one in F; whether it replaces a trend
CASES = {"n": (0, 0, 0), "rc": (0, 1, 0), "c": (1, 1, 1), "rt": (1, 1, 0), "ct": (2, 1, 1)}


def statistics(shocks: np.ndarray) -> np.ndarray:
    """(paths, case, trends, 2), from (paths, steps, TRENDS) normals.

    The factor of the first N walks is a leading block of that of all, and so is their part of M.
    """
    paths, steps, _ = shocks.shape
    time = np.vander(np.linspace(-1, 1, steps), 3, increasing=True)
    columns = np.concatenate(
        [np.broadcast_to(time, (paths, steps, 3)), shocks.cumsum(1) - shocks], 2
    )
    gram, cross = columns.mT @ columns, columns.mT @ shocks
    found = np.empty((paths, len(CASES), TRENDS, 2))
    for case, (outside, inside, replaces) in enumerate(CASES.values()):
        used = np.r_[: outside + inside, 3 : 3 + TRENDS]
        factor = np.linalg.cholesky(gram[:, used[:, None], used])
        white = np.linalg.solve(factor, cross[:, used])[:, outside:]
        for n in range(1, TRENDS + 1):
            part = white[:, : n + inside - replaces, :n]
            values = np.linalg.eigvalsh(part.mT @ part)
            found[:, case, n - 1] = np.column_stack([values.sum(axis=1), values[:, -1]])
    return found


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--paths", type=int, default=400_000, help="default: %(default)s")
    rng, fine, coarse = np.random.default_rng(0), [], []
    for _ in range(parser.parse_args().paths // BLOCK):
        shocks = rng.standard_normal((BLOCK, STEPS, TRENDS))
        fine.append(statistics(shocks))
        coarse.append(statistics((shocks[:, ::2] + shocks[:, 1::2]) / 2**0.5))
    ours, half = (np.concatenate(x) for x in (fine, coarse))
    # The mean and the spread are extrapolated, as each quantile's own change would be noisy.
    quantiles = np.quantile(ours, 1 - np.array(CHANCES), axis=0)
    mean, spread = 2 * ours.mean(0) - half.mean(0), 2 * ours.std(0) - half.std(0)
    limits = quantiles * mean / ours.mean(0)
    limits *= (quantiles / ours.mean(0)) ** (spread / mean / (ours.std(0) / ours.mean(0)) - 1)
    lines = [",".join(["statistic", "trend", "trends", *(f"{x:g}" for x in CHANCES)])]
    for j, name in enumerate(("trace", "max")):
        for case, trend in enumerate(CASES):
            for n in range(TRENDS):
                values = (f"{x:.5g}" for x in limits[:, case, n, j])
                lines.append(",".join([name, trend, str(n + 1), *values]))
    Path(vb.__file__).with_name("_var").joinpath("model", "rank_limits.csv").write_text(
        "\n".join(lines) + "\n"
    )
