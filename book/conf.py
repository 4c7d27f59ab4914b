"""Sphinx's settings for the book."""

from typing import Any

project = html_title = "hentk"
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.mathjax", "sphinx-mathjax-offline"]
include_patterns = ["*.md", "docs/*.md", "notebooks/*", "reproductions/*.md", "data/*.md", "reference/*"]

nb_execution_mode = "off"
nb_merge_streams = True
nb_mime_priority_overrides = [("html", "application/vnd.jupyter.widget-view+json", None)]
myst_enable_extensions = ["amsmath", "dollarmath"]
myst_dmath_double_inline = True
myst_heading_anchors = 4
# A dollar is money wherever MyST has not already made it mathematics.
myst_dmath_allow_space = myst_dmath_allow_digits = False

default_role = "literal"
autodoc_member_order = "bysource"
autodoc_typehints_format = "short"
python_maximum_signature_line_length = 100
toc_object_entries_show_parents = "hide"

html_theme = "sphinx_book_theme"
html_static_path, html_css_files = ["static"], ["book.css"]
html_show_copyright = False
html_sourcelink_suffix = ""
html_context = {"default_mode": "light"}  # the figures are drawn on white
html_theme_options = {"home_page_in_toc": True, "footer_content_items": []}


def keep_bars(app: Any, what: str, name: str, member: object, options: object, lines: list[str]) -> None:
    """In a docstring |x| is an absolute value, and not a substitution."""
    lines[:] = [line if "`" in line or ">>>" in line else line.replace("|", r"\|") for line in lines]


def plain_defaults(*event: Any) -> tuple[str | None, str | None]:
    """Sphinx cannot lay out a signature that holds a dataclass's <factory>."""
    *_, signature, returns = event
    return signature and signature.replace("<factory>", "..."), returns


def setup(app: Any) -> None:
    """Connect the hooks."""
    app.connect("autodoc-process-docstring", keep_bars)
    app.connect("autodoc-process-signature", plain_defaults)
