"""What users get with no option given, beside what the last release gave them.

Bands are nominal 90%, from 499 draws. "88/83" is the percentage covered, on average over the cells
and in the worst one. Width is the median over cells of the ratio of median widths to the release's.
Score is the mean ratio of interval scores, which add 20 times any miss to the width, so that lower
is better. Both versions get the same samples. "Refused" is the percentage of samples for which this
one gives an error, as for an explosive estimate; they are left out. The designs that are fitted to
published data need their files in the folder VARBOOT_TEST_DATA.
"""

import argparse
import os
import sys
import warnings
import zlib
from contextlib import ExitStack
from functools import cache
from multiprocessing import get_context
from multiprocessing.pool import Pool

import numpy as np

from benchmarks.release import built_release
from benchmarks.simulations.defaults import forecasts, missing, shocks, statistics, tests
from benchmarks.simulations.defaults.scoring import Trial
from benchmarks.tables import print_table

SECTIONS = {
    name: section
    for module in (statistics, shocks, forecasts, tests, missing)
    for name, section in module.SECTIONS.items()
}


@cache
def trials_of(section: str) -> dict[str, Trial]:
    with warnings.catch_warnings(action="ignore"):
        return SECTIONS[section].trials()


def run_trial(section: str, name: str, index: int) -> np.ndarray | str:
    """Its values, or the reason for a refusal."""
    rng = np.random.default_rng([zlib.crc32(name.encode()), index])
    try:
        with warnings.catch_warnings(action="ignore"):
            return trials_of(section)[name](rng)
    except ValueError as error:
        return str(error)


def run_design(pool: Pool, section: str, name: str, count: int) -> np.ndarray:
    """The values of the trials that were not refused."""
    found = pool.starmap(run_trial, [(section, name, index) for index in range(count)], 10)
    values = [one for one in found if not isinstance(one, str)]
    if not values:
        raise ValueError(f"{name}: every trial was refused; the first, as {found[0]}")
    return np.array(values)


def pool_of_release() -> Pool | None:
    """Its workers take their path from this process as they start."""
    folder = built_release()
    if folder is None:
        print("No release is measured: git has no such commit, and VARBOOT_RELEASE is not set.")
        return None
    sys.path.insert(0, str(folder))
    pool = get_context("spawn").Pool()
    sys.path.pop(0)
    return pool


def report(section: str, options: argparse.Namespace, ours: Pool, theirs: Pool | None) -> None:
    table = SECTIONS[section]
    count = max(table.scale * options.trials, 1)

    def row(name: str) -> list[str]:
        values = run_design(ours, section, name, count)
        before = None if theirs is None else run_design(theirs, section, name, count)
        return [name, *table.cells(values, before), f"{100 - 100 * len(values) / count:.1f}"]

    names = [name for name in trials_of(section) if options.only in name]
    title = f"{table.title}; {count} trials" if table.scale else table.title
    print_table(title, ["design", *table.header, "refused"], map(row, names))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sections", nargs="*", metavar="SECTION", help=", ".join(SECTIONS))
    parser.add_argument("--trials", type=int, default=500, help="default: %(default)s")
    parser.add_argument("--only", default="", metavar="WORDS", help="in the designs' names")
    parser.add_argument("--alone", action="store_true", help="without the release")
    options = parser.parse_args()
    if unknown := set(options.sections) - set(SECTIONS):
        parser.error(f"no such section: {', '.join(unknown)}")
    os.environ["OPENBLAS_NUM_THREADS"] = "1"  # in the workers, which take a core each
    with ExitStack() as stack:
        ours = stack.enter_context(get_context("spawn").Pool())
        theirs = None if options.alone else pool_of_release()
        if theirs is not None:
            stack.enter_context(theirs)
        for section in options.sections or SECTIONS:
            report(section, options, ours, theirs if SECTIONS[section].released else None)
