"""Make the sidebar from the lists of docs/index.md, so that the pages stay plain Markdown."""

import re
from pathlib import Path

from sphinx.application import Sphinx


def add_toctrees(app: Sphinx, page: str, source: list[str]) -> None:
    if page != app.config.root_doc:
        return
    for section in source[0].split("\n## ")[1:]:
        links = re.findall(r"^- \[(.*?)\]\((.*?)\.\w+\)", section, flags=re.M)
        entries = "".join(f"{title} <{target}>\n" for title, target in links)
        caption = section.splitlines()[0]
        source[0] += f"\n```{{toctree}}\n:hidden:\n:caption: {caption}\n\n{entries}```\n"


def add_front_door(app: Sphinx, _: Exception | None) -> None:
    forward = f'<meta http-equiv="refresh" content="0; url={app.config.root_doc}.html">'
    Path(app.outdir, "index.html").write_text(f"<!doctype html>{forward}\n")


def setup(app: Sphinx) -> None:
    app.connect("source-read", add_toctrees)
    app.connect("build-finished", add_front_door)
