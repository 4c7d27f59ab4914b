"""The version, and where the bundled data and notebooks are: in the package in a wheel, beside it in a checkout."""

from pathlib import Path

VERSION = "0.1.0"


def bundled(folder: str) -> Path:
    """The bundled `data` or `notebooks` folder."""
    package = Path(__file__).parent
    return package / folder if (package / folder).is_dir() else package.parent / folder
