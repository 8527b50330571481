"""Builds cext/ once for each instruction set. The package's metadata is in pyproject.toml.

A checkout gets the baseline and the fastest build that this machine can run. A wheel that is made
from the sdist or by cibuildwheel gets them all, and so does a checkout under VARBOOT_ALL_BUILDS=1.
"""

import hashlib
import os
import shlex
import shutil
import subprocess
import sys
import sysconfig
from copy import copy
from pathlib import Path

import Cython
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

PLATFORM = sysconfig.get_platform()
MSVC = PLATFORM.startswith("win")
SOURCES = sorted(path.as_posix() for path in Path("cext").rglob("*") if path.is_file())
DIRECTIVES = (
    "boundscheck=False,wraparound=False,initializedcheck=False,cdivision=True,auto_pickle=False"
)

# Checks of the packaging alone set VARBOOT_OPTIMIZE=0, which compiles several times faster.
SANITIZERS, TUNING = [], [f"-O{os.environ.get('VARBOOT_OPTIMIZE', '3')}", "-g0"]
if os.environ.get("VARBOOT_SANITIZE"):  # see .ci/sanitize
    SANITIZERS, TUNING = (
        ["-fsanitize=address,undefined", "-fno-sanitize-recover=all"],
        ["-O1", "-g1"],
    )

# Module name: draws per vector, and the flags that allow it. MSVC has no vector types.
BUILDS = {"baseline": (1 if MSVC else 2, [])}
FASTER = {
    "avx512": (8, ["-mavx512f", "-mavx512dq", "-mavx512vl", "-mfma", "-mpopcnt"]),
    "avx2": (4, ["-mavx2", "-mfma", "-mpopcnt"]),
}


def fastest_here() -> dict[str, tuple[int, list[str]]]:
    """The first of the faster builds whose flags the compiler would choose for this processor."""
    compiler = shlex.split(os.environ.get("CC") or sysconfig.get_config_var("CC"))
    command = [*compiler, "-march=native", "-dM", "-E", "-x", "c", os.devnull]
    macros = subprocess.run(command, capture_output=True, text=True).stdout.split()
    for name, (lanes, flags) in FASTER.items():
        if all(f"__{flag.removeprefix('-m').upper()}__" in macros for flag in flags):
            return {name: (lanes, flags)}
    return {} if macros else FASTER


if PLATFORM.endswith("x86_64") and not MSVC:
    asked = os.environ.get("VARBOOT_ALL_BUILDS") or os.environ.get("CIBUILDWHEEL")
    BUILDS |= FASTER if asked or Path("PKG-INFO").exists() else fastest_here()
if os.environ.get("VARBOOT_BASELINE_LANES"):  # see .ci/platforms
    BUILDS = {"baseline": (int(os.environ["VARBOOT_BASELINE_LANES"]), [])}


def extension(name: str, lanes: int, flags: list[str]) -> Extension:
    return Extension(
        f"varboot._core.kernels._{name}",
        [f"cext/{name}.pyx"],
        include_dirs=["cext"],
        depends=SOURCES,  # which also puts them in the sdist
        define_macros=[("LANES", str(lanes))],
        extra_compile_args=["/O2"] if MSVC else [*TUNING, *SANITIZERS, "-fno-math-errno", *flags],
        extra_link_args=SANITIZERS,
    )


class BuildOnce(build_ext):
    """Keeps each compiled module in build/, as pip starts every install in a new folder."""

    def finalize_options(self) -> None:
        super().finalize_options()
        self.parallel = self.parallel or os.cpu_count()  # an editable install ignores `options`

    def build_extension(self, ext: Extension) -> None:
        command = getattr(self.compiler, "compiler_so", None), ext.extra_compile_args
        recipe = Cython.__version__, DIRECTIVES, command, ext.define_macros
        digest = hashlib.sha256(repr(recipe).encode())
        for path in SOURCES:
            digest.update(Path(path).read_bytes())
        module = Path(self.get_ext_fullpath(ext.name))
        kept = Path("build", "compiled", f"{digest.hexdigest()[:16]}{module.name}")
        if kept.exists() and not self.force:
            module.parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(kept, module)
            return
        super().build_extension(translated(ext))
        kept.parent.mkdir(parents=True, exist_ok=True)
        Path(shutil.copy(module, f"{kept}.part")).replace(kept)


def translated(ext: Extension) -> Extension:
    """The extension with C as its source. Each Cython has a process, to run in parallel."""
    (source,) = ext.sources
    output = Path("build", "cython", Path(source).name).with_suffix(".c")
    output.parent.mkdir(parents=True, exist_ok=True)
    options = ["-3", "-X", DIRECTIVES, "--module-name", ext.name, "-o", str(output)]
    subprocess.run([sys.executable, "-m", "cython", *options, source], check=True)
    in_c = copy(ext)
    in_c.sources = [output.as_posix()]
    return in_c


setup(
    ext_modules=[
        extension("cpu", 1, []),
        *(extension(name, *build) for name, build in BUILDS.items()),
    ],
    cmdclass={"build_ext": BuildOnce},
)
