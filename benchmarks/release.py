"""The last release, built once from the git history into build/, to measure against."""

import io
import os
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

COMMIT, VERSION = "e806f32", "0.2.0"
ROOT = Path(__file__).parents[1]


def built_release() -> Path | None:
    """The folder that holds its package, or that VARBOOT_RELEASE names; else None."""
    if named := os.environ.get("VARBOOT_RELEASE"):
        return Path(named).resolve()
    folder = ROOT / "build" / f"release-{COMMIT}"
    if (folder / "varboot").exists():
        return folder
    try:
        archive = subprocess.check_output(["git", "archive", COMMIT], cwd=ROOT)
    except (OSError, subprocess.CalledProcessError):
        return None
    with tempfile.TemporaryDirectory() as source, tarfile.open(fileobj=io.BytesIO(archive)) as tar:
        tar.extraction_filter = getattr(tarfile, "data_filter", None)
        tar.extractall(source)
        install = ["install", "--quiet", "--no-deps", "--target", str(folder), source]
        subprocess.run([sys.executable, "-m", "pip", *install], check=True)
    return folder
