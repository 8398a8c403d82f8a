"""Lay the site out as the repository is, so that one link works in both.

The README is the front page, and its links give the order of the menu. Pages that it does not
link to come last. Any file of the repository that a page links to is copied into the site.
"""

import posixpath
import re
from collections.abc import Iterator
from inspect import ismodule
from pathlib import Path
from urllib.parse import unquote

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files
from mkdocs.structure.pages import Page

import twr

ROOT = Path(__file__).resolve().parents[1]
FRONT = "README.md"

_LINK = re.compile(r"\]\((?!\w+:)([^)#\s]+)")


def on_files(files: Files, config: MkDocsConfig) -> Files:
    manual = sorted(f"docs/{file.src_uri}" for file in files.documentation_pages())
    for file in list(files):
        if file.src_dir == config.docs_dir:
            files.remove(file)
    linked = [page for page in _links(FRONT) if page in manual]
    config.nav = [{"Home": FRONT}, *dict.fromkeys([*linked, *manual])]
    waiting = [FRONT, *manual]
    while waiting:
        name = waiting.pop()
        if name not in files.src_uris and (ROOT / name).is_file():
            file = File(name, str(ROOT), config.site_dir, config.use_directory_urls)
            files.append(file)
            if file.is_documentation_page():
                waiting.extend(_links(name))
                if (ROOT / name).with_suffix(".html").exists():  # Reports come in both forms.
                    file.dest_uri = f"{name}.html"
    return files


def on_page_markdown(markdown: str, page: Page, **_: object) -> str:
    """Document twr's public modules with it, and unlink folders, which a site cannot show."""
    modules = [f"twr.{name}" for name in twr.__all__ if ismodule(getattr(twr, name))]
    markdown = markdown.replace("::: twr\n", "".join(f"::: {x}\n\n" for x in ["twr", *modules]))
    here = (ROOT / page.file.src_uri).parent
    return re.sub(
        r"\[([^][]*)\]\(([^)#:]+)\)",
        lambda link: link[1] if (here / link[2]).is_dir() else link[0],
        markdown,
    )


def _links(page: str) -> Iterator[str]:
    for target in _LINK.findall((ROOT / page).read_text("utf-8")):
        name = posixpath.normpath(posixpath.join(posixpath.dirname(page), unquote(target)))
        if not name.startswith(("..", "/")):
            yield name
