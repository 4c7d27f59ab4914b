"""Lists what a release promises: the names that users may import, their arguments, and the command line.

surface.txt is this list for release d40bea9. To make it, run this file from a checkout of the release:

    PYTHONPATH=. python /path/to/surface.py > /path/to/surface.txt
"""

import argparse
import ast
import contextlib
import importlib
import inspect
import json
import pkgutil
import re
from pathlib import Path
from unittest import mock

import hentk


def resolve(path):
    """What `from a.b import c` and then attribute access give for a dotted path."""
    parts = path.split(".")
    found = importlib.import_module(parts[0])
    for end, part in enumerate(parts[1:], 2):
        if inspect.ismodule(found) and not hasattr(found, part):
            found = importlib.import_module(".".join(parts[:end]))
        else:
            found = getattr(found, part)
    return found


def members(kind):
    """The public attributes that hentk gives a class: its methods, properties and fields."""
    own = [base for base in kind.__mro__ if base.__module__.startswith("hentk")]
    names = {name for base in own for name in (*vars(base), *inspect.get_annotations(base))}
    return sorted(name for name in names if not name.startswith("_"))


def parameters(function):
    """The parameters of a function or class, or None where it is neither or has no signature of its own."""
    with contextlib.suppress(ValueError):
        if inspect.isclass(function) or (inspect.isroutine(function) and callable(function)):
            return list(inspect.signature(function).parameters.values())
    return None


def command_line():
    """Each command, with its arguments by flag or by position."""
    from hentk.cli import main

    spy = mock.patch.object(argparse.ArgumentParser, "parse_args", autospec=True, side_effect=SystemExit)
    with spy as parse, contextlib.suppress(SystemExit):
        main([])
    commands = {}

    def walk(name, parser):
        commands[name] = arguments = {}
        for position, action in enumerate(parser._get_positional_actions(), 1):
            if isinstance(action, argparse._SubParsersAction):
                for word, inner in action.choices.items():
                    walk(f"{name} {word}", inner)
            else:
                arguments[f"#{position}"] = action
        arguments |= {flag: action for action in parser._get_optional_actions() for flag in action.option_strings}

    walk("hentk", parse.call_args.args[0])
    return commands


def _exported():
    for module in pkgutil.walk_packages(hentk.__path__, "hentk."):
        if not module.name.endswith("__main__"):
            yield from (f"{module.name}.{name}" for name in getattr(resolve(module.name), "__all__", ()))
    yield from (f"hentk.{name}" for name in hentk.__all__)


def _used_by(code):
    """The paths that some code imports from hentk, and the attributes that it takes of them."""
    nodes = list(ast.walk(ast.parse(re.sub(r"(?m)^\s*[%!].*", "", code))))
    bound = {"hentk": "hentk"}
    for node in nodes:
        if isinstance(node, ast.ImportFrom) and (node.module or "").startswith("hentk"):
            bound |= {each.asname or each.name: f"{node.module}.{each.name}" for each in node.names}
        elif isinstance(node, ast.Import):
            bound |= {each.asname or each.name: each.name for each in node.names if each.name.startswith("hentk")}
    yield from bound.values()
    for node in nodes:
        if isinstance(node, ast.Attribute) and re.fullmatch(r"[\w.]+", text := ast.unparse(node)):
            first, _, rest = text.partition(".")
            if first in bound:
                yield f"{bound[first]}.{rest}"


def _documented(root):
    for path in [*root.glob("*.md"), *root.glob("docs/*.md"), *root.glob("notebooks/*.*")]:
        text = path.read_text(encoding="utf-8")
        if path.suffix == ".ipynb":
            cells = [(cell["cell_type"], "".join(cell["source"])) for cell in json.loads(text)["cells"]]
            text = "\n".join(f"```python\n{s}\n```" if kind == "code" else s for kind, s in cells)
        yield from _used_by("\n".join(re.findall(r"(?ms)^```python\n(.*?)^```", text)))
        yield from re.findall(r"\bhentk(?:\.[a-zA-Z]\w*)+", text)


def _line(path, found):
    given = parameters(found)
    if given is None or any(p.name.startswith("_") for p in given):  # a result that only hentk makes
        return path
    bare = [p.replace(annotation=p.empty, default=p.empty if p.default is p.empty else ...) for p in given]
    return path + str(inspect.Signature(bare)).replace("Ellipsis", "...")


def lines():
    """A line for each name, each member of a class, and each argument of a command."""
    described = set()
    for path in sorted({*_exported(), *_documented(Path.cwd())}, key=lambda path: (path.count("."), path)):
        try:
            found = resolve(path)
        except (AttributeError, ImportError):  # a local variable that hides an imported name, or a file's name
            continue
        yield _line(path, found)
        if inspect.isclass(found) and found not in described:
            described.add(found)
            yield from (_line(f"{path}.{name}", getattr(found, name, None)) for name in members(found))
    for command, arguments in command_line().items():
        for flag, action in arguments.items():
            takes = "switch" if action.nargs == 0 else "required" if action.required else "optional"
            if flag not in ("-h", "--help"):
                yield f"{command}: {flag} {takes} {' '.join(map(str, action.choices or ()))}".strip()


if __name__ == "__main__":
    print("\n".join(sorted(set(lines()))))
