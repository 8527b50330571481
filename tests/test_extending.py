"""The examples of docs/extending.md, each put into a copy of the package as the page says."""

import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import varboot as vb

PAGE = (Path(__file__).parents[1] / "docs/extending.md").read_text("utf-8")
SECTIONS = [part for part in PAGE.split("\n## ") if "```diff" in part]
# Each section's `ask(source)` is asked of a batch and of its members, and is saved and loaded.
CHECK = """
import sys
import numpy as np
import varboot as vb

assert vb.__file__.startswith(sys.argv[1])
data = vb.Process([[0.5, 0.1], [0.2, 0.4]], [[1, 0.3], [0.3, 1]]).simulate(80, size=3, rng=0)
options, scheme, method = {}, "auto", None
ask = lambda source: source.irf(2)
%s
batch = vb.fit_many(data, 2, **options).bootstrap(199, scheme=scheme, rng=0)
bands = ask(batch).band(0.9, method=method)
for i, seed in enumerate(batch.seeds):
    fit = vb.fit(data[i], 2, **options)
    estimate = ask(fit.bootstrap(199, scheme=scheme, rng=seed))
    assert np.allclose(estimate.band(0.9, method=method).upper, bands.upper[i])
vb.save([estimate, ask(batch), bands.upper], "saved")
y, residuals = data[-1], fit.residuals
%s
"""
LOAD = """
import numpy as np
import varboot as vb

estimate, batch, upper = vb.load("saved")
assert np.allclose(estimate.band(0.9, method=%r).upper, upper[-1])
assert np.allclose(batch.band(0.9, method=%r).upper, upper)
"""
# For each: how it is asked for, its band method, and a check against plain NumPy
CASES = {
    "A statistic": (
        "ask = lambda source: source.own_lag_sum()",
        None,
        "assert np.allclose(estimate.point, fit.coefs.sum(axis=0).diagonal())",
    ),
    "An identification": (
        "ask = lambda source: source.irf(2, identify='symmetric')",
        None,
        "b = estimate.point[0]; assert np.allclose(b, b.T) and np.allclose(b @ b, fit.sigma)",
    ),
    "A band method": (
        "method = 'symmetric'",
        "symmetric",
        "boot = fit.bootstrap(199, bias='none', rng=0).irf(2)\n"
        "width = np.sort(np.abs(boot.draws - boot.point), axis=0)[179]\n"
        "assert np.allclose(boot.band(0.9, method=method).upper, boot.point + width)",
    ),
    "A scheme": (
        "scheme = 'mirrored'",
        None,
        "s = fit.bootstrap(99, scheme=scheme, bias='none', rng=0).samples(99)\n"
        "a, b = fit.coefs.mT\n"
        "shocks = s[:, 2:] - fit.intercept - s[:, 1:-1] @ a - s[:, :-2] @ b\n"
        "pool = np.r_[residuals[:, 0], -residuals[:, 0]] * (78 / 73) ** 0.5\n"
        "gaps = np.abs(shocks[:, :, 0].reshape(-1, 1) - pool)\n"
        "assert gaps.min(axis=0).max() < 1e-9 and gaps.min(axis=1).max() < 1e-9",
    ),
    "An estimator": (
        "options = {'ridge': 5.0}",
        None,
        "x = np.c_[np.ones(78), y[1:-1], y[:-2]]\n"
        "b = np.linalg.solve(x.T @ x + np.diag([0, 5, 5, 5, 5]), x.T @ y[2:])\n"
        "assert np.allclose(fit.coefs[0], b[1:3].T)",
    ),
}


def block(section, language):
    return re.search(rf"```{language}\n(.*?)```", section, re.DOTALL)[1]


def test_the_page_has_these_five():
    assert [section.partition("\n")[0] for section in SECTIONS] == list(CASES)


@pytest.mark.parametrize("section", SECTIONS, ids=list(CASES))
def test_one_file_and_two_lines_work_in_batches_and_in_saved_files(section, tmp_path):
    package = shutil.copytree(Path(vb.__file__).parent, tmp_path / "varboot")
    code = block(section, "python")
    (package / code.partition("\n")[0].removeprefix("# ")).write_text(code, "utf-8")
    header, _, hunks = block(section, "diff").partition("\n")
    assert len(re.findall(r"^\+", hunks, re.MULTILINE)) <= 2
    file = package / header.removeprefix("--- ")
    for hunk in hunks.split("@@\n"):
        old, new = (
            "".join(line[1:] for line in hunk.splitlines(True) if line[0] != sign) for sign in "+-"
        )
        text = file.read_text("utf-8")
        assert old in text
        file.write_text(text.replace(old, new, 1), "utf-8")
    asking, method, check = CASES[section.partition("\n")[0]]
    for program in (CHECK % (asking, check), LOAD % (method, method)):
        command = [sys.executable, "-c", program, str(tmp_path)]
        run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
        assert run.returncode == 0, run.stderr
