"""The examples in the README and the manual run, and print what the page shows."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
BLOCK = re.compile(r"^```(\w+)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
# These build an environment or run a benchmark, which CI does in steps of their own.
ELSEWHERE = re.compile(r"(?<![\w-])(make|pip|git|pytest|twr-bench)\s")
MANUAL = """
    problems protocols certificate derivatives interior
    tutorial commands datasets api method strategies subcarrier amplify algorithm4 reference
    channels regions sweeps
"""
PAGES = ["README.md", *(f"docs/{name}.md" for name in MANUAL.split())]


def run(command, folder):
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    result = subprocess.run(
        command, cwd=folder, env=os.environ | {"PATH": path}, capture_output=True, text=True
    )
    assert result.returncode == 0, f"{command[-1]}\n{result.stderr}"
    return result.stdout


@pytest.mark.parametrize("page", PAGES)
def test_examples(page, tmp_path, monkeypatch):
    """A `text` block right below a `sh` block is its output, where ... stands for anything."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / ".venv").symlink_to(sys.prefix)
    namespace, output, ran = {}, None, 0
    text = (ROOT / page).read_text("utf-8")
    for block in BLOCK.finditer(text):
        language, code = block.groups()
        if language == "text" and output is not None and text.endswith("```\n\n", 0, block.start()):
            pattern = ".*".join(re.escape(part.strip()) for part in code.split("..."))
            assert re.search(pattern, output, re.DOTALL), f"expected\n{code}\nbut got\n{output}"
        output = None
        if language == "sh" and not ELSEWHERE.search(code):
            output = run(["bash", "-ec", code], tmp_path)
        elif language == "python":
            exec(compile(code, page, "exec"), namespace)
        else:
            continue
        ran += 1
    assert ran


@pytest.mark.parametrize(
    "page", [ROOT / "README.md", *ROOT.glob("docs/*.md")], ids=lambda p: p.name
)
def test_links(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            titles = re.findall(r"^#+ (.*)", path.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", t).lower().replace(" ", "-") for t in titles]
