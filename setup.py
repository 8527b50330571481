"""Builds cext/ once for each instruction set. The package's metadata is in pyproject.toml."""

import os
import sysconfig
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

PLATFORM = sysconfig.get_platform()
MSVC = PLATFORM.startswith("win")
SOURCES = sorted(path.as_posix() for path in Path("cext").rglob("*") if path.is_file())

# Checks of the packaging alone set VARBOOT_OPTIMIZE=0, which compiles several times faster.
SANITIZERS, TUNING = [], [f"-O{os.environ.get('VARBOOT_OPTIMIZE', '3')}", "-g0"]
if os.environ.get("VARBOOT_SANITIZE"):  # see .ci/sanitize
    SANITIZERS, TUNING = (
        ["-fsanitize=address,undefined", "-fno-sanitize-recover=all"],
        ["-O1", "-g1"],
    )

# Module name: draws per vector, and the flags that allow it. MSVC has no vector types.
BUILDS = {"baseline": (1 if MSVC else 2, [])}
if PLATFORM.endswith("x86_64") and not MSVC:
    BUILDS["avx2"] = (4, ["-mavx2", "-mfma", "-mpopcnt"])
    BUILDS["avx512"] = (8, ["-mavx512f", "-mavx512dq", "-mavx512vl", "-mfma", "-mpopcnt"])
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


setup(
    ext_modules=cythonize(
        [extension("cpu", 1, []), *(extension(name, *build) for name, build in BUILDS.items())],
        build_dir="build/cython",
        compiler_directives={
            "language_level": 3,
            "boundscheck": False,
            "wraparound": False,
            "initializedcheck": False,
            "cdivision": True,
            "auto_pickle": False,
        },
    ),
    options={"build_ext": {"parallel": os.cpu_count()}},
)
