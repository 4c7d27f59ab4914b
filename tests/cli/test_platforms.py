"""The command on other people's machines: code pages, printing from C, Ctrl-C, and files that Windows holds."""

import io
import json
import os
import signal
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

import hentk
from hentk.cli import COMMANDS, console, main
from hentk.io.files import check_writable

posix_only = pytest.mark.skipif(os.name != "posix", reason="uses the C library and signals")
NOISY = """
import atexit, ctypes, os, sys
from hentk.cli import main, targets
libc, run = ctypes.CDLL(None), targets.run
targets.run = lambda parsed: [libc.puts(b"from C"), os.system("echo from a child"), run(parsed)][-1]
"""
CTRL_C = """
import os, signal, sys
sys.addaudithook(lambda event, of: event == "import" and of[0] == "numpy" and os.kill(os.getpid(), signal.SIGINT))
signal.signal(signal.SIGINT, signal.default_int_handler)
"""


def piped(monkeypatch, code_page):
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(io.BytesIO(), code_page, write_through=True))
    return sys.stdout.buffer


@pytest.mark.parametrize("code_page", ["cp1250", "cp1251", "cp932", "gbk"])
def test_help_and_results_survive_a_code_page(code_page, monkeypatch):
    commands = [*({*COMMANDS} - {"teaching"}), "assign", "mark"]
    for command in ([], *([name] for name in commands), ["crude", "simulate"], ["crude", "optimise"]):
        written = piped(monkeypatch, code_page)
        with pytest.raises(SystemExit, match="0"):
            main([*command, "--help"])
        assert "usage: hentk" in written.getvalue().decode(code_page)
    written = piped(monkeypatch, code_page)
    assert main(["targets", "ahmad_4s"]) == 0
    assert "kW" in written.getvalue().decode(code_page)


@pytest.mark.parametrize(
    ("code_page", "expected"),
    [("cp1251", "dTmin m2 CO2 € °C \\xe9"), ("cp932", "ΔTmin m2 CO2 EUR °C \\xe9"), ("utf-8", "ΔTmin m² CO₂ € °C é")],
)
def test_only_what_a_code_page_lacks_is_respelt(code_page, expected, monkeypatch):
    written = piped(monkeypatch, code_page)
    console.spell_plainly()
    print("ΔTmin m² CO₂ € °C é", end="")
    assert written.getvalue().decode(code_page) == expected


@posix_only
@pytest.mark.parametrize(
    ("call", "after"),
    [("atexit.register(libc.puts, b'late'); main()", ""), ("main(sys.argv[1:]); os.system('echo mine')", "mine\n")],
)
def test_json_stays_valid_whatever_c_code_prints(call, after):
    command = [sys.executable, "-c", NOISY + call, "targets", "ahmad_4s", "--json"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert done.stdout.endswith(after) and json.loads(done.stdout.removesuffix(after))["periods"]
    assert "from C" in done.stderr and "from a child" in done.stderr


@posix_only
@pytest.mark.parametrize("start", ["-m", "script", "-c"])
def test_ctrl_c_during_start_up_is_quiet_for_the_command_alone(start, tmp_path):
    (tmp_path / "sitecustomize.py").write_text(CTRL_C)
    (script := tmp_path / "hentk").write_text("from hentk.cli import main; main()")
    words = {"-m": ["-m", "hentk"], "script": [script], "-c": ["-c", "import hentk"]}[start]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join([str(tmp_path), str(Path(hentk.__file__).parents[1])])}
    done = subprocess.run([sys.executable, *words, "--version"], capture_output=True, text=True, env=environment)
    if start == "-c":
        assert "KeyboardInterrupt" in done.stderr
    else:
        assert (done.returncode, done.stderr) == (130, "hentk: interrupted\n")


def test_a_running_command_gets_ctrl_c_as_an_exception(monkeypatch):
    monkeypatch.setattr("hentk.cli.targets.run", lambda _: signal.getsignal(signal.SIGINT) is hentk.startup._leave)
    before = signal.signal(signal.SIGINT, hentk.startup._leave)
    try:
        assert main(["targets", "ahmad_4s"]) == 0
    finally:
        signal.signal(signal.SIGINT, before)


def refuse(*_, **__):
    raise PermissionError(13, "Access is denied")


def test_a_file_that_is_open_elsewhere_is_found_before_the_run(tmp_path, monkeypatch):
    (book := tmp_path / "design.xlsx").write_text("mine")
    check_writable(tmp_path, ["design.xlsx", "case.json"])
    monkeypatch.setattr(Path, "replace", refuse)
    with pytest.raises(hentk.InputError, match=r"design\.xlsx: Access is denied; if it is open .* close it"):
        check_writable(tmp_path, ["design.xlsx"])
    assert list(tmp_path.iterdir()) == [book] and book.read_text() == "mine"


def test_an_unwritable_folder_is_found_at_the_first_try(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "TemporaryFile", lambda **_: pytest.fail("this can hang on Windows"))
    monkeypatch.setattr(Path, "open", refuse)
    with pytest.raises(hentk.InputError, match="cannot write to .*results: Access is denied"):
        check_writable(tmp_path / "new" / "results", [])
