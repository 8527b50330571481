"""Bands for shocks that signs, instruments, the long run, a share or regimes identify."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.stats import ortho_group

import varboot as vb
from benchmarks.simulations import designs
from benchmarks.simulations.defaults.scoring import RELEASED, Trial, bands, drawn, scored
from benchmarks.simulations.defaults.statistics import also_volatile, asking
from benchmarks.simulations.designs import GROWTH, TRIPLE, US, Design, on_data


def white_shocks(design: Design, rng: np.random.Generator) -> np.ndarray:
    """The Cholesky shocks of the design's innovations, for the rows after the first lags."""
    innovations = design.innovations(rng, design.rows)
    return np.linalg.solve(np.linalg.cholesky(design.process.sigma), innovations.T).T


def long_run() -> dict[str, Trial]:
    cases = {f"K = {k}, T = {t}": designs.large(k, t) for k, t in ((10, 160), (7, 120), (4, 200))}
    cases |= on_data("Blanchard-Quah", GROWTH)
    for root, rows in ((0.8, 100), (0.97, 200), (0.99, 200)):
        cases[f"root {root}, T = {rows}"] = designs.rooted(2, root, rows)
    shares = {f"shares: {name}": cases[name] for name in ("K = 7, T = 120", GROWTH)}
    found = asking(also_volatile(cases), identify="long-run")
    return found | asking(shares, "fevd", identify="long-run")


def max_share_trial(design: Design, rule: vb.MaxShare, rng: np.random.Generator) -> np.ndarray:
    fit, truth = design.fit(design.sample(rng)), design.process.irf(design.horizon, identify=rule)
    found = drawn(fit, rng).irf(design.horizon, identify=rule)
    # The rule's sign is a convention, which may fall either way where the sum is near zero.
    sign = np.sign(np.linalg.solve(fit.sigma, truth.point[0, :, 0]) @ found.point[0, :, 0])
    values = scored((found * sign).band(0.9), truth.point[None])
    return values[:, np.abs(truth.point) > 1e-10]


def max_share() -> dict[str, Trial]:
    window, news = (vb.MaxShare(0, horizons=(0, 20), news=flag) for flag in (False, True))
    rivals = {f"a rival with {share:.0%}": designs.rivals(share) for share in (0.5, 0.8)}
    us = also_volatile({"news, US log levels": on_data(US)[US]})
    found = {name: partial(max_share_trial, x, window) for name, x in also_volatile(rivals).items()}
    return found | {name: partial(max_share_trial, x, news) for name, x in us.items()}


def proxy_trial(
    design: Design, share: float, f: float, kind: str, rng: np.random.Generator
) -> np.ndarray:
    """The instrument is a shock plus noise, with an expected first-stage F of `f`.

    That shock has this `share` of its target's innovation variance.
    """
    process, shocks, horizon = design.process, white_shocks(design, rng), design.horizon
    direction = np.zeros(shocks.shape[1])
    direction[:2] = share**0.5, (1 - share) ** 0.5
    noise = (share * (f - 1 + design.rows) / (f - 1) - 1) ** 0.5
    instrument = shocks @ direction + noise * rng.standard_normal(design.rows)
    fit = design.fit(design.from_innovations(shocks @ np.linalg.cholesky(process.sigma).T))
    boot, proxy = drawn(fit, rng), vb.Proxy(np.pad(instrument, (process.lags, 0)), 0)
    cholesky = process.irf(horizon).point
    truth = cholesky @ direction[:, None]
    if kind == "shares":
        truth = (truth**2).cumsum(axis=0) / (cholesky**2).sum(axis=2, keepdims=True).cumsum(axis=0)
        return scored(boot.fevd(horizon + 1, identify=proxy).band(0.9), truth[None])
    if kind == "impact=1":
        band = boot.irf(horizon, identify=proxy, impact=1).band(0.9)
        return scored(band, truth[None] / truth[0, 0])
    return scored(boot.irf(horizon, identify=proxy).band(0.9), truth[None])


def sparse_proxy_trial(dates: int, rng: np.random.Generator) -> np.ndarray:
    """The instrument is the first Cholesky shock plus noise, on the last `dates` rows."""
    process, shocks = designs.large(4, 396).process, rng.standard_normal((396, 4))
    sample = process.simulate(396, errors=shocks @ np.linalg.cholesky(process.sigma).T, rng=rng)
    instrument = shocks[:, 0] + rng.standard_normal(396)
    instrument[:-dates] = np.nan
    found = drawn(vb.fit(sample, 12), rng).irf(12, identify=vb.Proxy(instrument, 0))
    return scored(found.band(0.9), process.irf(12, shocks=0).point[None])


def proxies() -> dict[str, Trial]:
    found: dict[str, Trial] = {}
    for name, design in also_volatile({"VAR(1)": TRIPLE, "US levels": on_data(US)[US]}).items():
        cases = [(0.8, f, "one s.d.") for f in (3, 10, 100)] + [(0.05, 3, "one s.d.")]
        cases += [(0.8, f, "impact=1") for f in (3, 30)] + [(0.8, 30, "shares")]
        for share, f, kind in cases:
            label = f"{name}: {kind}, F = {f}" + ("" if share > 0.5 else ", a small shock")
            found[label] = partial(proxy_trial, design, share, f, kind)
    for dates in (258, 120, 80):
        found[f"K = 4, p = 12, on {dates} of 396 dates"] = partial(sparse_proxy_trial, dates)
    return found


def regime_trial(design: Design, ratios: list[float], rng: np.random.Generator) -> np.ndarray:
    process, half = design.process, design.rows // 2
    impact = np.linalg.cholesky(process.sigma) @ np.linalg.qr(np.eye(len(ratios)) + 0.3).Q
    shocks = design.law(rng, design.rows, len(ratios))
    shocks[half:] *= np.sqrt(ratios)
    fit, start = design.fit(design.from_innovations(shocks @ impact.T)), half + process.lags
    # Maximum likelihood is slow, so these bands have fewer draws.
    boot = fit.bootstrap(99, bias_draws=99, regimes=start if RELEASED else None, rng=rng, workers=1)
    found = boot.irf(design.horizon, identify=vb.Regimes(start))
    # Names and signs are conventions, so each true shock is held against the nearest.
    mixing = np.linalg.solve(found.point[0], impact)
    order = linear_sum_assignment(np.abs(mixing.T * np.linalg.inv(mixing)), True)[1]
    found = found.sel(shock=order.tolist()) * np.sign(mixing[order].diagonal())
    truth = process.irf(design.horizon, identify="none").point @ impact
    return scored(found.band(0.9), truth[None])


def regimes() -> dict[str, Trial]:
    us = replace(on_data(US)[US], residuals=None)
    cases = {"VAR(1)": TRIPLE, "US log levels": us, "12 lags": replace(TRIPLE, lags=12)}
    return {
        name: partial(regime_trial, design, [9 if "12" in name else 4, 1, 0.25])
        for name, design in also_volatile(cases).items()
    }


def admissible_responses(design: Design, signs: np.ndarray, last: int) -> np.ndarray:
    """(rotations, 13, K, S): the true model's responses under rotations that meet the signs."""
    rotations = ortho_group.rvs(signs.shape[1], 200_000, random_state=0)[:, :, : len(signs)]
    cholesky = design.process.irf(12).point
    early = (cholesky[: last + 1] @ rotations[:, None]) * signs.T
    met = [(side * early >= 0).all(axis=(1, 2)) for side in (1, -1)]
    turned = rotations * np.where(met[0], 1, -1)[:, None]
    return cholesky @ turned[(met[0] | met[1]).all(axis=1), None]


def set_trial(
    design: Design, rule: vb.Signs, method: str, truths: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """Responses are covered if both ends of their true set are. Shares have many true values."""
    boot = drawn(design.fit(design.sample(rng)), rng)
    values = scored(getattr(boot, method)(12, identify=rule).band(0.9), truths)
    if method == "irf":
        values[0] = np.where(values[0] == 100, 100, 0)
    return values


def signs() -> dict[str, Trial]:
    us = on_data(US, GROWTH)
    cases: dict[str, tuple[Design, Any, int]] = {
        "VAR(1), one shock": (TRIPLE, [[1, -1, 0]], 2),
        "US levels, one shock": (us[US], [[1, 1, -1]], 4),
        "VAR(1), two shocks": (TRIPLE, [[1, 1, 0], [-1, 1, 0]], 1),
        "US growth, two shocks": (us[GROWTH], [[1, 1, 0], [1, -1, 0]], 1),
        "VAR(1), three shocks": (TRIPLE, [[1, 1, 1], [-1, 1, 1], [1, -1, 1]], 0),
    }
    found: dict[str, Trial] = {}
    for name, (design, table, last) in cases.items():
        given = {f"s{s}": {j: x for j, x in enumerate(row) if x} for s, row in enumerate(table)}
        rule = vb.Signs(given, horizons=last, rng=0)
        responses = admissible_responses(design, np.array(table), last)
        ends = np.array([responses.min(axis=0), responses.max(axis=0)])
        variances = np.square(design.process.irf(11).point).sum(axis=2).cumsum(axis=0)
        shares = np.square(responses[:200, :12]).cumsum(axis=1) / variances[:, :, None]
        for label, one in also_volatile({name: design}).items():
            found[label] = partial(set_trial, one, rule, "irf", ends)
            if name.startswith("US growth"):
                found[f"shares: {label}"] = partial(set_trial, one, rule, "fevd", shares)
    return found


SECTIONS = {
    "long_run": bands("Long-run shocks", long_run),
    "max_share": bands("Max-share shocks", max_share),
    "proxies": bands("Instrumented shocks", proxies),
    "regimes": bands("Shocks by changes in volatility, from 99 draws", regimes),
    "signs": bands("Sign restrictions: the whole set of responses", signs),
}
