"""A write that fails leaves the old file, and one that succeeds changes nothing but its content."""

import os
import stat
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

import varboot as vb
from tests import oracle

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's limits and modes")
TABLE = vb.fit(oracle.sample(2, 60), 1).irf(40).table()
# Each way to write a file is tried once, and then again after the obstacle is in place.
SCRIPT = """
import os, resource, signal, numpy as np, varboot as vb
from varboot._io.cli import main

y = np.random.default_rng(0).standard_normal((60, 2))
np.savetxt("data.csv", y, delimiter=",", header="a,b", comments="")
table = vb.fit(y, 1).irf(40).table()
line = "irf data.csv -p 1 --draws 99 -o"
writers = dict(tex=table.to_latex, md=table.to_markdown, xlsx=table.to_excel)
writers["csv"] = lambda name: main([*line.split(), name])
for suffix, write in writers.items():
    write("out." + suffix)
    with open("out." + suffix, "w") as file:
        file.write("old")
    os.chmod("out." + suffix, {mode})
{obstacle}
for suffix, write in writers.items():
    try:
        print("status", write("out." + suffix))
    except OSError as error:
        print(error)
"""
FULL_DISK = "resource.setrlimit(resource.RLIMIT_FSIZE, (100, -1))"
# No mode binds root, so the script gives that up.
NOT_ROOT = "os.chmod('.', 0o777); os.geteuid() or os.seteuid(65534)"


@pytest.mark.parametrize(
    ("mode", "obstacle", "reason"),
    [(0o644, FULL_DISK, "File too large"), (0o444, NOT_ROOT, "Permission denied")],
    ids=["a full disk", "a read-only file"],
)
def test_the_old_files_survive(mode, obstacle, reason):
    command = [sys.executable, "-B", "-c", SCRIPT.format(mode=mode, obstacle=obstacle)]
    with tempfile.TemporaryDirectory() as folder:  # which, unlike tmp_path, any user can reach
        done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
        files = {path.name: path.read_bytes() for path in Path(folder).iterdir()}
    del files["data.csv"]
    assert files == dict.fromkeys(["out.tex", "out.md", "out.xlsx", "out.csv"], b"old")
    assert done.stdout.endswith("status 1\n"), done.stderr
    for name in files:
        assert f"{reason}: '{name}'" in done.stdout + done.stderr


def test_a_link_and_a_mode_are_kept(tmp_path):
    real, link = tmp_path / "real.tex", tmp_path / "link.tex"
    real.write_text("old"), real.chmod(0o640), link.symlink_to(real)
    text = TABLE.to_latex(link)
    assert (link.is_symlink(), real.read_text()) == (True, text)
    assert stat.S_IMODE(real.stat().st_mode) == 0o640
    assert sorted(os.listdir(tmp_path)) == ["link.tex", "real.tex"]


def test_a_pipe_is_written_and_not_replaced(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    with open(os.open(pipe, os.O_RDONLY | os.O_NONBLOCK)) as reader:
        assert TABLE.to_markdown(pipe) == reader.read()
    assert pipe.is_fifo()


def test_errors_name_the_file_that_was_asked_for(tmp_path):
    with pytest.raises(FileNotFoundError, match=r"absent/t\.tex"):
        TABLE.to_latex(tmp_path / "absent/t.tex")
    with pytest.raises(IsADirectoryError):
        TABLE.to_latex(tmp_path)
