"""A Jupyter server extension that saves each of hentk's widgets as its still picture.

A widget dies with its kernel. JupyterLab still prefers it to the picture in the same output, and so shows "model not
found" when the notebook is opened again. Installing hentk enables this extension, which touches no other output.
"""

from typing import Any

WIDGET = "application/vnd.jupyter.widget-view+json"


def keep_stills(model: dict[str, Any], **_: Any) -> None:
    """Take hentk's live widgets out of a notebook that is about to be saved. Those on the screen stay live."""
    if model.get("type") == "notebook":
        for cell in (model.get("content") or {}).get("cells", ()):
            for data in (output.get("data", {}) for output in cell.get("outputs", ())):
                if "".join(data.get("text/plain", "")).startswith("<Widget: "):
                    data.pop(WIDGET, None)


def _jupyter_server_extension_points() -> list[dict[str, str]]:
    return [{"module": __name__}]


def _load_jupyter_server_extension(server: Any) -> None:
    # Not at once: an extension that loads later, such as Jupytext, may replace the contents manager.
    server.io_loop.add_callback(lambda: server.contents_manager.register_pre_save_hook(keep_stills))
