"""Render the notebooks, the manual and the API reference as one static site: python -m book [FOLDER]

The notebooks' saved outputs are used, and nothing is executed.
"""

import importlib
import re
import shutil
import sys
import tempfile
from collections.abc import Iterable
from pathlib import Path

import hentk

ROOT = Path(__file__).resolve().parents[1]
MODULES = ("hentk", *sorted(f"hentk.{name}" for name in {*hentk._TOPICS, "targeting", "crude.system"}))


def contents(caption: str, entries: Iterable[str]) -> str:
    """One part of the side bar."""
    return "\n".join(["", "```{toctree}", ":hidden:", f":caption: {caption}", *entries, "```", ""])


def linked(page: Path, folder: Path, pattern: str) -> list[Path]:
    """The files in a folder, in the order in which a page names them, and then the rest."""
    text = page.read_text("utf-8")
    return sorted(folder.glob(pattern), key=lambda path: (text.find(f"{path.name})") % (len(text) + 1), path))


def course(source: Path) -> str:
    """The notebooks, under the headings and in the order of their own map."""
    index = source / "notebooks" / "README.md"
    sections = re.split(r"^## ", index.read_text("utf-8"), flags=re.M)[1:]
    parts: dict[str, list[str]] = {"The course": ["The map <notebooks/README>"]}
    for path in index.parent.glob("*.ipynb"):
        if not any(re.search(rf"^\| *\[[^]]*\]\({re.escape(path.name)}\)", each, re.M) for each in sections):
            parts["The course"].append(f"notebooks/{path.stem}")
    for section in sections:
        for label, stem in re.findall(r"^\| *\[([^]]*)\]\((\w+)\.ipynb\)", section, re.M):
            parts.setdefault(section.partition("\n")[0], []).append(f"{label} <notebooks/{stem}>")
    return "".join(contents(caption, entries) for caption, entries in parts.items())


def reference(source: Path) -> str:
    """Write a page for each public module, from its docstrings."""
    (source / "reference").mkdir()
    public = {name: module for name in MODULES if hasattr(module := importlib.import_module(name), "__all__")}
    for name, module in public.items():
        vars(module).update({each: getattr(module, each) for each in module.__all__})  # some load on first use
        members = ", ".join(module.__all__)
        page = f"{name}\n{'=' * len(name)}\n\n.. automodule:: {name}\n   :members: {members}\n"
        (source / "reference" / f"{name}.rst").write_text(page, "utf-8")
    return contents("API reference", (f"reference/{name}" for name in public))


def adapt(page: Path) -> None:
    """Point links to the README at the front page, and leave those to folders, which have no page, as text."""
    text = page.read_text("utf-8").replace("](../README.md", "](../index.md")
    text = re.sub(r"\[([^]]*)\]\(([\w./-]+)\)", lambda link: link[1 if (page.parent / link[2]).is_dir() else 0], text)
    # Outside code, $/y and M$/y are money, and do not start a formula.
    text = re.sub(r"(`+).*?\1|(?<=[\s(\[Mk])\$/", lambda found: found[0] if found[1] else r"\$/", text, flags=re.S)
    page.write_text(text, "utf-8")


def gather(source: Path) -> None:
    """Copy the pages, and the files that they link to, as they lie in the repository. The README is the front page."""
    for folder in ("data", "docs", "notebooks", "reproductions"):
        shutil.copytree(ROOT / folder, source / folder, ignore=shutil.ignore_patterns(".*", "__pycache__"))
    for name in ("CONTRIBUTING.md", "LICENSE", "environment.yml", "pyproject.toml"):
        shutil.copy(ROOT / name, source)
    readme = ROOT / "README.md"

    def pages(folder: str) -> list[str]:
        return [f"{folder}/{path.stem}" for path in linked(readme, source / folder, "*.md")]

    parts = [course(source), contents("Manual", pages("docs")), reference(source)]
    parts.append(contents("Evidence and upkeep", [*pages("reproductions"), *pages("data"), "CONTRIBUTING"]))
    (source / "index.md").write_text(readme.read_text("utf-8") + "".join(parts), "utf-8")
    for page in source.rglob("*.md"):
        adapt(page)


def build(site: Path) -> int:
    """Write the site, and return Sphinx's exit code. It warns of each broken link."""
    from sphinx.cmd.build import build_main

    with tempfile.TemporaryDirectory() as scratch:
        source, html = Path(scratch, "source"), Path(scratch, "html")
        gather(source)
        options = ["--quiet", "-c", str(ROOT / "book"), "-d", str(Path(scratch, "trees"))]
        code = build_main([*options, str(source), str(html)])
        if (html / "index.html").exists():
            shutil.copytree(html, site, dirs_exist_ok=True)
            print(f"Open {site / 'index.html'}")
    return code


if __name__ == "__main__":
    sys.exit(build(Path(sys.argv[1] if len(sys.argv) > 1 else "out/book")))
