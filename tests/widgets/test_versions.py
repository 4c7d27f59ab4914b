"""The widgets behave alike on ipywidgets 7 and 8. `make test-lowest` runs these on 7."""

from IPython.core.formatters import DisplayFormatter

import hentk
from hentk import widgets
from hentk.widgets import versions

CSV = b"name,t_supply,t_target,cp\nH1,150,50,2\nC1,40,140,3\n"


def test_a_widget_is_displayed_live_and_as_a_picture():
    widget = widgets.pinch(hentk.read("ahmad_4s"))
    shown, _ = DisplayFormatter().format(widget)
    assert shown["application/vnd.jupyter.widget-view+json"]["model_id"] == widget.model_id
    assert shown["image/png"]


def test_a_file_is_read_as_the_browser_sends_it():
    widget, about = widgets.upload(), {"name": "plant.csv", "type": "text/csv", "size": len(CSV)}
    if versions.SEVEN:
        sent = {"metadata": [about], "data": [memoryview(CSV)], "_counter": 1}
    else:
        sent = {"value": [about | {"content": memoryview(CSV), "last_modified": 0}]}
    widget.controls["file"].set_state(sent)
    assert widget.wait().problem.name == "plant"
    assert widget.result.hot_utility == 100  # 3 × 100 - 2 × 100, at an approach of 10 K
