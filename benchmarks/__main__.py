"""Times varboot beside its peers and its NumPy twin. Name sections to run only those."""

import os

# One thread means one thread for every rival. These must be set before NumPy and tsecon load.
os.environ.update(OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1", RAYON_NUM_THREADS="1")

import argparse
import warnings
from pathlib import Path

import varboot as vb
from benchmarks.timings import (
    batches,
    cointegration,
    evaluation,
    features,
    growth,
    paths,
    projections,
    reading,
    resources,
    responses,
    users,
)
from benchmarks.timings.timing import processor

SECTIONS = {
    "users": users.users,
    "responses": responses.against_peers,
    "builds": responses.builds_and_threads,
    "recipes": responses.recipes,
    "features": features.against_the_twin,
    "identification": features.identification,
    "cointegration": cointegration.cointegration,
    "projections": projections.projections,
    "evaluation": evaluation.evaluation,
    "single": batches.single_calls,
    "batches": batches.batches,
    "throughput": features.throughput,
    "slow_paths": paths.slow_paths,
    "reading": reading.against_pandas,
    "memory": resources.memory,
    "scaling": resources.scaling,
    "growth": growth.growth,
    "safety": resources.safety,
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("sections", nargs="*", metavar="SECTION", help=", ".join(SECTIONS))
    parser.add_argument("--chart", type=Path, help="where 'responses' draws its chart")
    options = parser.parse_args()
    if unknown := set(options.sections) - set(SECTIONS):
        parser.error(f"no such section: {', '.join(unknown)}")
    warnings.simplefilter("ignore", vb.VarbootWarning)
    print(vb.show_config(), f"processor: {processor()}", sep="\n")
    for name in options.sections or SECTIONS:
        found = SECTIONS[name]()
        if name == "responses" and options.chart:
            responses.chart(found).savefig(options.chart, dpi=120)
