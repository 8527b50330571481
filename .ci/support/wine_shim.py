"""Supplies what Wine 8 lacks of Windows: wine_shim.py SITE HOME

NumPy and SciPy import the C99 complex functions. A DLL in Python's HOME has those and forwards the
rest, and the libraries in SITE are pointed at it. Libraries written in Rust import ProcessPrng,
which is forwarded to the older function for random bytes.
"""

import re
import subprocess
import sys
from pathlib import Path

OLD, NEW = "api-ms-win-crt-math-l1-1-0.dll", "shim-m-win-crt-math-l1-1-0.dll"  # of one length
USES_COMPLEX = re.compile(rb"\0c(real|imag|abs|exp|sqrt|pow|log)[fl]?\0|\0_F?Cbuild\0")
COMPLEX = re.compile(r"(c(?:real|imag|abs|arg|onj|proj|exp|log|sqrt|pow|a?(?:sin|cos|tan)h?)f?)l?")

site, home = map(Path, sys.argv[1:])


def link(name: str, exports: list[str], *options: str) -> None:
    (home / "shim.def").write_text("\n".join(["EXPORTS", *exports, ""]))
    compiler = ["x86_64-w64-mingw32-gcc", "-shared", "-static-libgcc"]
    subprocess.check_call([*compiler, *options, home / "shim.def", "-o", home / name])


names: set[str] = set()
for library in [*site.rglob("*.pyd"), *site.rglob("*.dll")]:
    content = library.read_bytes()
    if OLD.encode() in content and USES_COMPLEX.search(content):
        library.write_bytes(content.replace(OLD.encode(), NEW.encode()))
        imports = subprocess.check_output(["x86_64-w64-mingw32-objdump", "-p", library], text=True)
        for block in imports.split(NEW)[1:]:
            names |= {line.split()[-1] for line in block.split("\n\n")[0].splitlines()[2:]}

own = {name: found[1] for name in names if (found := COMPLEX.fullmatch(name))}
exports = [f"{name}={own.get(name, f'ucrtbase.{name}')}" for name in sorted(names)]
link(NEW, exports, *(f"-Wl,-u,{name}" for name in own.values()))
link("bcryptprimitives.dll", ["ProcessPrng=advapi32.SystemFunction036"])
