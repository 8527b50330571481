"""A workload in gretl, timed by gretl itself, so that its start and its reading are left out."""

import os
import re
import shutil
import subprocess
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.timings.workloads import Workload

PROGRAM = shutil.which("gretlcli")
DRAWS = 499  # the fewest that gretl takes

_SCRIPT = """
open data.csv --quiet
setobs 1 1 --special-time-series
list series_list = y*
set horizon {periods}
set boot_iters {draws}
set seed 1
set stopwatch
{model} series_list --silent
matrix bands = irf(0, 0, 0.1)
printf "took %.9f for %d by %d\\n", $stopwatch, rows(bands), cols(bands)
"""


def _run(script: str, folder: str) -> str:
    assert PROGRAM is not None
    Path(folder, "job.inp").write_text(script, "utf-8")
    command, one_thread = [PROGRAM, "--english", "--batch", "job.inp"], {"OMP_NUM_THREADS": "1"}
    return subprocess.check_output(command, cwd=folder, env=os.environ | one_thread, text=True)


def description() -> str:
    """Its version and its BLAS. With netlib's, large models are needlessly slow."""
    if PROGRAM is None:
        return "gretl is skipped, as gretlcli is not on the PATH"
    with tempfile.TemporaryDirectory() as folder:
        printed = _run('printf "\\nBLAS: %s\\n", $sysinfo.blas\n', folder)
    return ", ".join(re.findall(r"^(?:gretl version|BLAS:) .*", printed, re.MULTILINE))


def seconds(workload: Workload, data: np.ndarray, rank: int | None = None) -> float:
    """From the data to the 90% bands of all responses, with DRAWS draws and no correction."""
    periods, names = workload.horizon + 1, ",".join(f"y{i}" for i in range(workload.k))
    model = f"var {workload.lags}" if rank is None else f"vecm {workload.lags} {rank}"
    with tempfile.TemporaryDirectory() as folder:
        np.savetxt(Path(folder, "data.csv"), data, delimiter=",", header=names, comments="")
        printed = _run(_SCRIPT.format(periods=periods, draws=DRAWS, model=model), folder)
    found = re.search(rf"^took (\S+) for {periods} by {3 * workload.k**2}$", printed, re.MULTILINE)
    if found is None:
        raise RuntimeError(f"gretl did not give every response and its limits:\n{printed}")
    return float(found[1])
