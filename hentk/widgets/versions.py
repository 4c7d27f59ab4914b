"""What differs between ipywidgets 8 and 7, which hosted notebooks pin. Here both behave as 8 does."""

from typing import Any

import ipywidgets as ui
import traitlets

SEVEN = ui.__version__.startswith("7.")
TOOLTIP = "description_tooltip" if SEVEN else "tooltip"  # a labelled control's argument for its tooltip


class VBox(ui.VBox):
    """A box that is displayed through `_repr_mimebundle_`, so that a subclass can add a still picture."""

    if SEVEN:
        _ipython_display_ = None

        def _repr_mimebundle_(self, **options: Any) -> dict[str, Any]:
            view = {"version_major": 2, "version_minor": 0, "model_id": self.model_id}
            return {"text/plain": repr(self), "application/vnd.jupyter.widget-view+json": view}


class FileUpload(ui.FileUpload):
    """An upload button whose `value` lists the files, each with its `name` and `content`."""

    if SEVEN:
        value = traitlets.Tuple()

        @traitlets.observe("_counter")
        def on_incr_counter(self, change: Any) -> None:
            self.value = tuple(about | {"content": data} for about, data in zip(self.metadata, self.data, strict=True))


def folded(title: str, content: ui.Widget) -> ui.Accordion:
    """`content` under a title, closed until that is clicked."""
    accordion = ui.Accordion([content], selected_index=None)
    accordion.set_title(0, title)
    return accordion
