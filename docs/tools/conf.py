"""The site that `make docs` builds. Its source is the repository, so that links work in both."""

import re
import shutil
from pathlib import Path

from sphinx.application import Sphinx

project = html_title = "streamsim"
root_doc = "README"
include_patterns = ["README.md", "CHANGELOG.md", "CONTRIBUTING.md", "docs", "docs/*.md"]

extensions = ["myst_parser", "sphinx-mathjax-offline"]
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
smartquotes = False  # it would turn the -- of a flag into a dash

html_theme = "furo"
html_static_path = ["style.css"]
html_css_files = ["style.css"]
html_show_copyright = False
html_copy_source = False
html_use_index = False
html_show_search_summary = False  # a browser cannot fetch the excerpts from files on disk


def _add_navigation(_app: Sphinx, page: str, source: list[str]) -> None:
    """Each row of the README's table of pages becomes a part of the sidebar."""
    if page != root_doc:
        return
    for caption, links in re.findall(r"(?m)^\| \*\*(.+?)\*\* \|(.*)", source[0]):
        entries = [f"{title} <{path}>" for title, path in re.findall(r"\[(.+?)\]\((.+?)\)", links)]
        source[0] += "\n".join(["\n```{toctree}", ":hidden:", f":caption: {caption}", *entries])
        source[0] += "\n```\n"


def _add_index(app: Sphinx, error: Exception | None) -> None:
    if error is None:
        shutil.copy(Path(app.outdir, f"{root_doc}.html"), Path(app.outdir, "index.html"))


def setup(app: Sphinx) -> None:
    app.connect("source-read", _add_navigation)
    app.connect("build-finished", _add_index)
