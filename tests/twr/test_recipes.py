"""The recipes of docs/extending.md work on a copy of the code."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
BLOCK = re.compile(r'^```(\w+) title="([^"]+)"\n(.*?)^```$', re.MULTILINE | re.DOTALL)
PACKAGES = ("twr", "reference/twr_reference", "bench/twr_bench")


def patched(text, diff):
    old, new = (
        "\n".join(line[1:] for line in diff.splitlines() if line[0] in kept)
        for kept in (" -", " +")
    )
    assert text.count(old) == 1, old
    return text.replace(old, new)


def test_a_strategy_an_objective_and_a_peer_can_be_added(tmp_path):
    for package in PACKAGES:
        shutil.copytree(ROOT / package, tmp_path / package)
    examples = []
    for language, title, code in BLOCK.findall((ROOT / "docs/extending.md").read_text("utf-8")):
        path = tmp_path / title
        if title == "try it":
            examples.append(code)
        else:
            text = patched(path.read_text("utf-8"), code) if language == "diff" else code
            path.write_text(text, "utf-8")
    assert len(examples) == 3
    command = 'from twr.cli import main; main("solve --model epa -n 8 --strategy two-hop".split())'
    paths = os.pathsep.join(str((tmp_path / package).parent) for package in PACKAGES)
    result = subprocess.run(
        [sys.executable, "-c", "\n".join([*examples, command])],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": paths},
        capture_output=True,
        text=True,
    )
    assert result.returncode == 0, result.stderr
    assert "two-hop at rho = 1: optimal" in result.stdout
