"""Opening a saved result, whichever topic wrote it."""

from pathlib import Path

from hentk.io.documents import design_from
from hentk.io.files import read_json
from hentk.network import Design


def load(path: str | Path) -> Design:
    """A saved design or retrofit, rated afresh: a file from `save`, or a folder from `hentk solve`."""
    document = read_json(Path(path) / "network.json" if Path(path).is_dir() else path)
    if isinstance(document, dict) and "existing" in document:
        from hentk.retrofit.documents import retrofit_from  # a topic loads on first use

        return retrofit_from(document)
    return design_from(document)
