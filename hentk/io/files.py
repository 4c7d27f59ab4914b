"""Reading JSON, and writing files so that a crash never leaves half of one."""

import json
import os
import uuid
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from hentk.errors import InputError
from hentk.io.text import decode

MAX_BYTES = 100_000_000


def read_bytes(path: str | Path) -> bytes:
    """A file's content, or an InputError that says why not."""
    try:
        if (size := Path(path).stat().st_size) > MAX_BYTES:
            raise InputError(f"{path} is {size / 1e6:,.0f} MB; the limit is {MAX_BYTES / 1e6:,.0f} MB")
        return Path(path).read_bytes()
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None


def parse_json(content: bytes, where: str, encoding: str | None = None) -> Any:
    """The value in JSON text of any Unicode encoding, or of the one stated."""

    def unrepeated(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        found: dict[str, Any] = {}
        for key, value in pairs:
            if found.setdefault(key, value) is not value and found[key] != value:
                raise InputError(f"{where} gives {key!r} twice in one object: {found[key]!r:.40} and {value!r:.40}")
        return found

    if not content.strip():
        raise InputError(f"{where} is empty")
    try:
        return json.loads(decode(content, where, encoding)[0] if encoding else content, object_pairs_hook=unrepeated)
    except InputError:
        raise
    except json.JSONDecodeError as error:
        raise InputError(f"{where}, line {error.lineno}, column {error.colno}: not valid JSON: {error.msg}") from None
    except UnicodeDecodeError as error:
        raise InputError(f"{where}, byte {error.start}: not Unicode text; save it as UTF-8") from None
    except (RecursionError, ValueError):
        raise InputError(f"{where} is nested too deeply, or holds a number too long, to be a hentk file") from None


def read_json(path: str | Path) -> Any:
    """The value in a JSON file."""
    return parse_json(read_bytes(path), str(path))


def write_bytes(path: str | Path, content: bytes) -> None:
    """Replace a file in one step, making its folder if need be."""
    target = Path(path)
    draft = target.parent / f".{uuid.uuid4().hex}.tmp"
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            with draft.open("xb") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise _refusal(target, error) from None


def _refusal(target: Path, error: OSError) -> InputError:
    in_use = isinstance(error, PermissionError) and os.path.isfile(target)
    advice = "; if it is open in another program, such as Excel, close it" if in_use else ""
    return InputError(f"cannot write {target}: {error.strerror}{advice}")


def check_writable(folder: Path, names: Iterable[str]) -> None:
    """Refuse now, and leaving nothing behind, a folder that could not take these files after a long run."""
    try:
        nearest = next((each for each in (folder, *folder.absolute().parents) if each.exists()), folder)
        # Not `tempfile`, which on Windows takes a refusal for a clash of names and tries two billion more.
        probe = nearest / f".{uuid.uuid4().hex}.tmp"
        probe.open("xb").close()
        probe.unlink()
    except OSError as error:
        raise InputError(f"cannot write to {folder}: {error.strerror}") from None
    for target in (folder / name for name in names):
        try:
            if target.is_dir():
                raise InputError(f"cannot write {target}: it is a folder")
            if target.exists():
                target.replace(target)  # changes nothing, but Windows refuses it while the file is open
                if os.name == "nt":
                    target.open("r+b").close()  # nor does Windows replace a read-only file
        except OSError as error:
            raise _refusal(target, error) from None


def write_text(path: str | Path, text: str) -> None:
    """Replace a text file in one step, as UTF-8."""
    write_bytes(path, text.encode("utf-8", "backslashreplace"))


def write_json(path: str | Path, document: Any) -> None:
    """Replace a JSON file in one step."""
    write_text(path, _laid_out(document, "") + "\n")


def _laid_out(value: Any, indent: str) -> str:
    """JSON in which a stream, a unit or anything else short keeps to one line."""
    line = json.dumps(value, ensure_ascii=False, allow_nan=False)
    if len(line) + len(indent) <= 116 or not isinstance(value, dict | list | tuple):
        return line
    inner = indent + " "
    if isinstance(value, dict):
        items = [f"{json.dumps(str(key), ensure_ascii=False)}: {_laid_out(each, inner)}" for key, each in value.items()]
    else:
        items = [_laid_out(each, inner) for each in value]
    return f"{line[0]}\n{inner}" + f",\n{inner}".join(items) + f"\n{indent}{line[-1]}"
