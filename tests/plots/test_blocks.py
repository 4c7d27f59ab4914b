"""Block diagrams."""

import pytest

from hentk import InputError
from hentk.plots import block_diagram
from hentk.plots.style import svg


def test_names_and_labels_are_drawn_as_text_and_an_unknown_block_is_named():
    blocks = {"_Feed": (0, 0), r"$\bad$": (1, 0)}
    picture = svg(block_diagram(blocks, [("_Feed", r"$\bad$", "20 °C", "cold")]))
    assert all(f">{text}<" in picture for text in ("Feed", r"$\bad$", "20 °C"))
    with pytest.raises(InputError, match="'Still'"):
        block_diagram(blocks, [("_Feed", "Still")])
