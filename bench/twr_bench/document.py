"""A report as a list of blocks, written as HTML and Markdown. All text in a block stays text.

blocks = [Heading("Verdict"), Bullets(["..."]), Picture("time", figure, "Time against N.")]
write_report("runs/demo", "Title", [*blocks, *machine_blocks(machine.describe())])
"""

import base64
import os
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple, TypeAlias

import jinja2
from matplotlib.figure import Figure

from twr.files.atomic import write_text
from twr.plotting import save_figure


class Heading(NamedTuple):
    text: str
    level: int = 2


class Paragraph(NamedTuple):
    text: str
    strong: bool = False


class Bullets(NamedTuple):
    items: Sequence[str]


class Code(NamedTuple):
    """A command, shown as typed."""

    text: str


class Table(NamedTuple):
    """Cells that are already formatted. A column of numbers is aligned to the right."""

    columns: Sequence[str]
    rows: Sequence[Sequence[str]]
    caption: str = ""

    def numeric(self) -> list[bool]:
        """For each column, whether most of its cells start with a number."""
        columns = [[row[i] for row in self.rows] for i in range(len(self.columns))]
        filled = [[cell for cell in cells if cell not in ("", "–")] for cells in columns]
        return [2 * sum(bool(_NUMBER.match(c)) for c in cells) > len(cells) for cells in filled]


class Picture(NamedTuple):
    """A figure, saved as figures/NAME.png and figures/NAME.pdf."""

    name: str
    figure: Figure
    caption: str = ""


Block: TypeAlias = Heading | Paragraph | Bullets | Code | Table | Picture

_NUMBER = re.compile(r"[-−+<>≤≥≈± ]*\d\S*( \S+){0,4}$")
# An underscore inside a word is plain text in Markdown, and reads better unescaped.
_MARKDOWN = re.compile(r"[\\`*\[\]|~$]|(?<![^\W_])_|_(?![^\W_])|^[-+=#]|(?<=^\d)[.)](?= )")
_LATEX = {c: "\\" + c for c in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "]": "{]}",
    "*": "{*}",
    "–": "--",
    "−": "$-$",
    "±": r"$\pm$",
    "×": r"$\times$",
    "µ": r"\textmu{}",
}


def machine_blocks(facts: Mapping[str, str]) -> list[Block]:
    """The closing section of every report, from `machine.describe()`."""
    return [Heading("Hardware and versions"), Table(["Item", "Value"], list(facts.items()))]


def write_report(folder: str | os.PathLike[str], title: str, blocks: Sequence[Block]) -> Path:
    """Write report.html, report.md and the figures into `folder`. Returns the page's path."""
    folder = Path(folder)
    folder.mkdir(parents=True, exist_ok=True)
    images = {}
    for block in blocks:
        if isinstance(block, Picture):
            png = folder / "figures" / f"{block.name}.png"
            png.parent.mkdir(exist_ok=True)
            save_figure(block.figure, png)
            block.figure.set_layout_engine("none")  # The layout is known now, and is half the work.
            save_figure(block.figure, png.with_name(f"{block.name}.pdf"))
            images[block.name] = base64.b64encode(png.read_bytes()).decode()
    write_text(folder / "report.md", markdown([Heading(title, 1), *blocks]))
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader("twr_bench", "templates"), autoescape=True, trim_blocks=True
    )
    named = [(type(block).__name__, block) for block in blocks]
    page = templates.get_template("report.html").render(title=title, blocks=named, images=images)
    write_text(folder / "report.html", page + "\n")
    return folder / "report.html"


def markdown(blocks: Sequence[Block]) -> str:
    """The blocks as the text of a Markdown file."""
    return "\n\n".join(map(_markdown, blocks)) + "\n"


def latex(table: Table) -> str:
    """The table as a `tabular` for the booktabs package."""

    def line(cells: Sequence[str]) -> str:
        escaped = ("".join(_LATEX.get(c, c) for c in " ".join(cell.split())) for cell in cells)
        return " & ".join(escaped) + r" \\"

    alignment = "".join("r" if right else "l" for right in table.numeric())
    head = [r"% Needs \usepackage{booktabs}.", rf"\begin{{tabular}}{{{alignment}}}", r"\toprule"]
    body = [line(table.columns), r"\midrule", *map(line, table.rows)]
    return "\n".join([*head, *body, r"\bottomrule", r"\end{tabular}", ""])


def _plain(text: str) -> str:
    text = _MARKDOWN.sub(r"\\\g<0>", " ".join(text.split()))
    return text.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")


def _markdown(block: Block) -> str:
    match block:
        case Heading(text, level):
            return f"{'#' * level} {_plain(text)}"
        case Paragraph(text, strong):
            return f"**{_plain(text)}**" if strong else _plain(text)
        case Bullets(items):
            return "\n".join(f"- {_plain(item)}" for item in items)
        case Code(text):
            fence = "`" * max(map(len, ["``", *re.findall("`+", text)])) + "`"
            return f"{fence}\n{text}\n{fence}"
        case Table(columns, rows, caption):
            lines = [" | ".join(map(_plain, cells)) for cells in [columns, *rows]]
            lines.insert(1, " | ".join("---:" if right else "---" for right in block.numeric()))
            table = "\n".join(f"| {line} |" for line in lines)
            return f"{table}\n\n{_plain(caption)}".strip()
        case Picture(name, _, caption):
            image = f"![{_plain(name)}](figures/{name}.png)"
            return f"{image}\n\n{_plain(caption)} ([PDF](figures/{name}.pdf))"
