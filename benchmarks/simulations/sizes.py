"""How often the tests of residuals reject a true null at 5%, and what the diagnostics find."""

from dataclasses import replace
from functools import partial

import numpy as np

from benchmarks.experiment import Study, study
from benchmarks.simulations import designs
from benchmarks.simulations.designs import Design
from benchmarks.tables import print_table


def residual_trial(design: Design, rng: np.random.Generator) -> list[float]:
    fit = design.fit(design.sample(rng))
    checks = fit.diagnostics()
    tests = [
        test(small_sample=small)
        for test in (checks.portmanteau, checks.autocorrelation_lm)
        for small in (False, True)
    ]
    tests += [checks.portmanteau(fit.lags + 12), checks.arch_lm(2), checks.jarque_bera()]
    tests += [checks.doornik_hansen(), checks.mardia().skewness_test, checks.mardia().kurtosis_test]
    return [100 * (test.pvalue <= 0.05) for test in tests]


def residual_tests(experiment: Study) -> None:
    cases = {
        "K = 6, p = 12, T = 400": designs.large(6, 400, 12),
        "K = 7, p = 4, T = 120": designs.large(7, 120),
        "US quarterly, log levels": designs.on_data()["US quarterly, log levels"],
        "K = 2, p = 1, T = 100, root 1": designs.rooted(2, 1, 100),
        "K = 3, p = 2, T = 160, cointegrated": designs.cointegrated(0.3),
    }
    header = ["design", "portmanteau, textbook", "default", "LM, textbook", "default"]
    header += ["portmanteau, printed", "ARCH-LM", "Jarque-Bera", "Doornik-Hansen"]
    rows = (
        [name, *(f"{x:.1f}" for x in experiment.run(partial(residual_trial, one), name=name).mean)]
        for name, one in cases.items()
    )
    print_table("Tests of correct models", [*header, "skewness", "kurtosis"], rows)


def finding_trial(design: Design, rng: np.random.Generator) -> list[float]:
    checks = design.fit(design.sample(rng)).diagnostics()
    return [100 * (checks.scheme == "robust"), 100 * checks.integrated, 100 * bool(checks.outliers)]


def findings(experiment: Study) -> None:
    cases = designs.VOLATILE | {"outlier pair": replace(designs.CALM, law=designs.pandemic)}
    cases |= designs.OUTLIERS | {"K = 7, T = 120": designs.large(7, 120)}
    rows = (
        [name, *(f"{x:.0f}" for x in experiment.run(partial(finding_trial, one), name=name).mean)]
        for name, one in cases.items()
    )
    header = ["design", "changing volatility", "integrated", "outliers"]
    print_table("What the diagnostics find (%)", header, rows)


SECTIONS = {section.__name__: section for section in (residual_tests, findings)}

if __name__ == "__main__":
    with study(__doc__, 600, list(SECTIONS)) as experiment:
        for name in experiment.sections:
            SECTIONS[name](experiment)
