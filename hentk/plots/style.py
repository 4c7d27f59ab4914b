"""The look that all figures share, and their way into notebooks and HTML."""

import base64
import io
import re
import threading
import unicodedata
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache, lru_cache
from html import escape
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib import font_manager
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.text import Text
from matplotlib.textpath import text_to_path
from PIL import Image

from hentk.problem.units import Units

HOT = "#c0392b"
COLD = "#1f6fb2"
INK = "#222222"
MUTED = "#8a8f98"
ACCENT = "#d98e04"
GOOD = "#2e8b57"

FONT = "DejaVu Sans"  # ships with matplotlib
WIDE_FONTS = re.compile(  # the families that Linux, macOS and Windows bring for other scripts
    "Noto Sans|Tahoma|Leelawadee|Thonburi|Loma|Garuda|Arial Unicode|Nirmala|YaHei|Yu Gothic|Malgun|PingFang|Hiragino"
    "|Segoe UI|WenQuanYi|Droid Sans|FreeSerif"
)

_DRAWING = threading.RLock()  # matplotlib's settings and warning filters are global, and widgets draw from threads


@contextmanager
def _drawing() -> Iterator[None]:
    with _DRAWING, warnings.catch_warnings():
        warnings.filterwarnings("ignore", r"Glyph \d+ .* missing from|Matplotlib currently does not support")
        yield


@cache
def _family_with(character: str) -> str | None:
    """An installed font family that can draw this character."""
    others = sorted({font.name for font in font_manager.fontManager.ttflist if WIDE_FONTS.search(font.name)})
    for family in (FONT, *others):
        if font_manager.get_font(font_manager.findfont(family)).get_char_index(ord(character)):
            return family
    return None


def _families(text: str) -> list[str | None]:
    return list(dict.fromkeys([FONT, *(_family_with(c) for c in text if not c.isascii())]))


class NotebookFigure(Figure):
    """A figure that shows itself in a notebook without pyplot's global state, and finds fonts for any script."""

    def _find_fonts(self) -> bool:
        """Give each text the fonts that it needs; False if some letter is in none of them."""
        complete = True
        for text in self.findobj(Text):
            if len(families := _families(text.get_text())) > 1:
                text.set_fontfamily([family for family in families if family])
                complete = complete and None not in families
        return complete

    def draw(self, renderer: Any) -> None:
        with _drawing():
            super().draw(renderer)

    def savefig(self, *arguments: Any, **options: Any) -> None:
        with _drawing():
            self._find_fonts()
            super().savefig(*arguments, **options)

    def _repr_png_(self) -> bytes:
        return png(self)

    def _repr_svg_(self) -> str | None:
        # The browser may have a font that this machine lacks, so leave the letters to it.
        return None if self._find_fonts() else svg(self)


def new_figure(width: float = 7.0, height: float = 4.2) -> Figure:
    """An empty figure of this size [inch]."""
    figure = NotebookFigure(figsize=(width, height), dpi=90, layout="constrained")
    FigureCanvasAgg(figure)
    return figure


def plain(text: str) -> str:
    """A user's text, safe from being read as mathtext."""
    return text.replace("$", r"\$")


@lru_cache(maxsize=4096)
def _letter_width(letter: str) -> float:
    if unicodedata.east_asian_width(letter) in "WF" or _family_with(letter) != FONT:
        return 1.2  # as wide as the box that stands in for a missing letter
    with _drawing():
        font = font_manager.FontProperties(family=FONT, size=100)
        pair, padded = (text_to_path.get_text_width_height_descent(s, font, False)[0] for s in ("||", f"|{letter}|"))
    return (padded - pair) / 100


def text_width(text: str, size: float) -> float:
    """The width [pt] of one line of text at a font `size` [pt]."""
    return size * sum(map(_letter_width, text))


def png(figure: Figure) -> bytes:
    """A figure as a PNG file's content, in 256 colours: that is plenty for a plot, and keeps notebooks small."""
    full, small = io.BytesIO(), io.BytesIO()
    figure.savefig(full, format="png", pil_kwargs={"compress_level": 0})
    Image.open(full).convert("RGB").quantize(256).save(small, format="png")
    return small.getvalue()


def svg(figure: Figure) -> str:
    """A figure as one compact <svg> element whose words stay text, so that the browser's fonts draw them."""
    buffer = io.StringIO()
    with _DRAWING, mpl.rc_context({"svg.fonttype": "none", "svg.hashsalt": "hentk"}):
        figure.savefig(buffer, format="svg", metadata=dict.fromkeys(("Creator", "Date", "Format", "Type")))
    text = buffer.getvalue()

    def compact(tag: re.Match[str]) -> str:
        short = re.sub(r"\s+", " ", re.sub(r"(\.\d\d)\d+", r"\1", tag[0]))
        short = re.sub(r"'DejaVu Sans'[^;\"]*", "'DejaVu Sans',Verdana,sans-serif", short)
        return re.sub(r'(?<=^<g) id="[^"]*"| transform="rotate\(-?0 [^"]*"', "", short)

    # A style sheet inside an inline picture would apply to the whole page.
    text = re.sub(r"<style.*?</style>", "", text[text.index("<svg") :], flags=re.S)
    text = text.replace("<svg ", '<svg stroke-linejoin="round" ', 1)
    return re.sub(r">\s*\n\s*<", "><", re.sub(r"<[^>]+>", compact, text)).strip()


def image_html(figure: Figure, description: str) -> str:
    """A figure as an <img>, which notebooks show even when untrusted. A very wide one scrolls rather than shrinks."""
    content = base64.b64encode(svg(figure).encode("utf-8", "replace")).decode()
    style = f"max-width:100%;min-width:{figure.get_figwidth() * 60:.0f}px"
    image = f'<img alt="{escape(description)}" style="{style}" src="data:image/svg+xml;base64,{content}">'
    return f'<div style="overflow-x:auto">{image}</div>'


def number(value: float) -> str:
    """A duty, area or cost for a label: whole when large, and to three figures when small.

    >>> number(12345.6), number(62.54), number(0.01234), number(90.0)
    ('12,346', '62.5', '0.0123', '90')
    """
    return f"{value:,.0f}" if abs(value) >= 99.95 else f"{value + 0.0:.3g}"


def axis_label(text: str, units: Units) -> str:
    """A label such as "Heat [kW]" in the user's units, safe from being read as mathtext."""
    return plain(units.heading(text))


def points(curve: Sequence[Any], units: Units) -> tuple[Any, Any]:
    """A curve's heats [kW] and temperatures [°C] in the user's units."""
    return units.convert(np.asarray(curve[0]), "kW"), units.convert(np.asarray(curve[1]), "°C")


def degrees(value: float) -> str:
    """A temperature for a label, to 0.1 K."""
    return f"{round(value, 1) + 0.0:.1f}".removesuffix(".0")
