"""The hardware and software behind a measurement. No path, user or host name is recorded."""

import platform
import re
import subprocess
from contextlib import suppress
from importlib import metadata
from pathlib import Path

import psutil
from llvmlite import binding

_PACKAGES = (
    *("twr", "numpy", "scipy", "numba", "llvmlite"),
    *("cvxpy", "clarabel", "ecos", "scs", "casadi", "cvxopt"),
)
# LLVM's names, widest first.
_VECTORS = {"avx512f": "AVX-512", "avx2": "AVX2", "avx": "AVX", "sse2": "SSE2", "neon": "NEON"}


def describe() -> dict[str, str]:
    """The processor, memory and system, then the versions of Python and the installed solvers."""
    facts = {
        "Processor": _processor(),
        "Vector extension": _vector_extension(),
        "Logical cores": str(psutil.cpu_count()),
        "Memory": f"{psutil.virtual_memory().total / 2**30:.0f} GiB",
        "System": f"{platform.system()} {platform.machine()}",
        "Python": platform.python_version(),
    }
    for package in _PACKAGES:
        with suppress(metadata.PackageNotFoundError):
            facts[package] = metadata.version(package)
    return facts


def _vector_extension() -> str:
    try:
        features = binding.get_host_cpu_features()
    except RuntimeError:  # LLVM cannot tell on every system.
        features = {}
    return next((name for flag, name in _VECTORS.items() if features.get(flag)), "unknown")


def _processor() -> str:
    with suppress(OSError, subprocess.SubprocessError):
        if platform.system() == "Darwin":
            query = ["sysctl", "-n", "machdep.cpu.brand_string"]
            return subprocess.check_output(query, text=True).strip()
        if match := re.search(r"^model name\s*:(.+)", Path("/proc/cpuinfo").read_text(), re.M):
            return " ".join(match[1].split())
    return platform.processor() or platform.machine()
