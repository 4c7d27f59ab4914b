"""Print the lowest versions that pyproject.toml allows, as pip constraints: python -m tests.lowest"""

import re
import tomllib
from pathlib import Path

PROJECT = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text("utf-8"))["project"]


def lowest():
    declared = sum(PROJECT["optional-dependencies"].values(), PROJECT["dependencies"])
    return dict(found.groups() for each in declared if (found := re.match(r"([\w.-]+)(?:\[.*\])?>=([\w.]+)", each)))


if __name__ == "__main__":
    print(*(f"{name}=={version}" for name, version in lowest().items()), sep="\n")
    print("jupyterlab-widgets<3")  # the front end for ipywidgets 7, which itself asks for that only from 7.7.2
