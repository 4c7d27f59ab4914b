"""A block diagram, to show a plant before its streams become a table."""

from collections.abc import Iterable, Mapping, Sequence

from matplotlib.figure import Figure

from hentk.errors import InputError
from hentk.plots.style import COLD, HOT, INK, MUTED, new_figure, plain

COLOURS = {"hot": HOT, "cold": COLD}
STEP = (1.9, 0.95)  # inches from one place to the next, across and up


def block_diagram(blocks: Mapping[str, tuple[float, float]], arrows: Iterable[Sequence[str]]) -> Figure:
    """Named `blocks` at (across, up) places on a grid, joined by `arrows`.

    An arrow is (from, to), with an optional label and then "hot" or "cold". A name that starts with "_" is drawn
    without its box, as for a feed or a product.
    """
    spans = [max(axis) - min(axis) + 1 for axis in zip(*blocks.values(), strict=True)]
    figure = new_figure(*(span * step for span, step in zip(spans, STEP, strict=True)))
    axes = figure.subplots()
    boxes = {}
    for name, place in blocks.items():
        look = {"fc": "none", "ec": "none"} if name.startswith("_") else {"fc": "#f3f4f6", "ec": MUTED}
        style = {"boxstyle": "round,pad=0.45", **look}
        text = axes.text(*place, plain(name.strip("_")), ha="center", va="center", fontsize=9, bbox=style)
        boxes[name] = text.get_bbox_patch()
    for start, end, *more in arrows:
        for name in {start, end} - blocks.keys():
            raise InputError(f"an arrow joins {name!r}, which is not a block")
        label, kind = (*more, "", "")[:2]
        (x0, y0), (x1, y1), colour = blocks[start], blocks[end], COLOURS.get(kind, INK)
        arrow = {"arrowstyle": "-|>", "color": colour, "patchA": boxes[start], "patchB": boxes[end], "linewidth": 1.3}
        axes.annotate("", (x1, y1), (x0, y0), arrowprops=arrow, zorder=4)
        offset, across, up = ((0, 4), "center", "bottom") if y0 == y1 else ((5, 0), "left", "center")
        middle = ((x0 + x1) / 2, (y0 + y1) / 2)
        axes.annotate(
            plain(label), middle, offset, textcoords="offset points", ha=across, va=up, fontsize=8, color=colour
        )
    xlim, ylim = ((min(axis) - 0.5, max(axis) + 0.5) for axis in zip(*blocks.values(), strict=True))
    axes.set(xlim=xlim, ylim=ylim)
    axes.set_axis_off()
    return figure
