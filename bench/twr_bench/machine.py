"""The hardware and software behind a measurement. No path, user or host name is recorded."""

import platform
import re
import subprocess
from contextlib import suppress
from importlib import metadata
from pathlib import Path

import psutil

_PACKAGES = (
    *("twr", "numpy", "scipy", "numba", "llvmlite"),
    *("cvxpy", "clarabel", "ecos", "scs", "casadi", "cvxopt"),
)


def describe() -> dict[str, str]:
    """The processor, memory and system, then the versions of Python and the installed solvers."""
    facts = {
        "Processor": _processor(),
        "Logical cores": str(psutil.cpu_count()),
        "Memory": f"{psutil.virtual_memory().total / 2**30:.0f} GiB",
        "System": f"{platform.system()} {platform.machine()}",
        "Python": platform.python_version(),
    }
    for package in _PACKAGES:
        with suppress(metadata.PackageNotFoundError):
            facts[package] = metadata.version(package)
    return facts


def _processor() -> str:
    with suppress(OSError, subprocess.SubprocessError):
        if platform.system() == "Darwin":
            query = ["sysctl", "-n", "machdep.cpu.brand_string"]
            return subprocess.check_output(query, text=True).strip()
        if match := re.search(r"^model name\s*:(.+)", Path("/proc/cpuinfo").read_text(), re.M):
            return " ".join(match[1].split())
    return platform.processor() or platform.machine()
