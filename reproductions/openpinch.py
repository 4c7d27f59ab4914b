"""OpenPinch, run in an environment of its own, with its networks rated afresh by hentk."""

import contextlib
import json
import os
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import hentk
from hentk import Branch, Design, HentkError, Network, Problem, Restrictions, Split, Unit

VERSION = "0.7.5"  # the runner's handling of the approach rests on how this version scales it
ENVIRONMENT = Path(__file__).resolve().parents[1] / ".venv-openpinch"
RUNNER = Path(__file__).with_name("openpinch_runner.py")
VARIABLE = "OPENPINCH_PYTHON"
START_UP = 120.0  # s allowed for its imports, which are not counted against it
SLIVER = 1e-5  # share of a stream's duty below which a unit is the solver's rounding, and is not charged for
LARGEST_MEND = 0.01  # share of a stream's duty by which a balance may be mended


def _pythons() -> Iterator[str]:
    if VARIABLE in os.environ:
        yield os.environ[VARIABLE]
        return
    yield sys.executable
    yield from filter(None, map(shutil.which, ("python3.12", "python3.13", "python3.14", "python3", "python")))
    versions = Path(os.environ.get("PYENV_ROOT", Path.home() / ".pyenv")) / "versions"
    yield from map(str, sorted(versions.glob("3.1[2-9]*/bin/python")))


def _passes(python: str | Path, check: str) -> bool:
    try:
        return subprocess.run([python, "-c", check], capture_output=True).returncode == 0
    except OSError:
        return False


def prepare() -> Path:
    """The Python of OpenPinch's environment, which is made if need be. OPENPINCH_PYTHON names one to make it with."""
    python = ENVIRONMENT / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
    installed = f"from importlib.metadata import version; version('gekko'); assert version('OpenPinch') == '{VERSION}'"
    if _passes(python, installed):
        return python
    base = next((each for each in _pythons() if _passes(each, "import sys; assert sys.version_info >= (3, 12)")), None)
    if base is None:
        raise HentkError(f"OpenPinch needs Python 3.12 or later: put one on PATH, or name it in {VARIABLE}")
    install = [python, "-m", "pip", "install", "--quiet", f"OpenPinch[synthesis]=={VERSION}"]
    for command in ([base, "-m", "venv", "--clear", ENVIRONMENT], install):
        if (done := subprocess.run(command, capture_output=True, text=True)).returncode:
            raise HentkError(f"could not set up OpenPinch: {(done.stderr or done.stdout)[-500:]}")
    return python


def solve(problem: Problem, time_limit: float) -> tuple[Design | None, float, str]:
    """OpenPinch's cheapest network that passes the rating under `lmtd`, the seconds it took to find, and a note.

    The seconds are those of the one workflow that gave this network, as if it had been the only one tried; with no
    network, those of the whole run. `details["history"]` holds [seconds since the run began, cost] for each gain.
    """
    plain = len(problem.periods) == 1 and all(stream.cp and stream.curve.is_linear for stream in problem.streams)
    if not plain or problem.heater_cost or problem.cooler_cost or problem.restrictions != Restrictions():
        return None, 0.0, "not run: the comparison takes one period, constant CP, one cost law and no restrictions"
    runs, seconds, ending = _run(problem, time_limit)
    best, history, refused = None, [], []
    for run, before in zip(runs, [0.0, *(run["seconds"] for run in runs)], strict=False):
        for record in run["networks"]:
            try:
                design = hentk.rate(problem, rebuild(problem, record["units"]), area_method="lmtd")
            except HentkError as error:
                refused.append(str(error).splitlines()[-1].strip(" -"))
                continue
            if best is None or design.tac < best.tac * (1 - 1e-5):
                workflow = {"tier": run["tier"], "approaches": run["approaches"]}
                best = design.labelled(f"OpenPinch {VERSION}", claimed=record["claimed"], **workflow)
                seconds = run["seconds"] - before
                history.append([round(run["seconds"], 2), design.tac])
    notes = [f"{len(runs)} workflow(s) finished", ending]
    if errors := [run["error"] for run in runs if "error" in run]:
        notes.append(f"{len(errors)} gave no network ({errors[0][:120]})")
    if refused:
        notes.append(f"{len(refused)} network(s) failed the rating ({refused[0]})")
    note = "; ".join(filter(None, notes))
    return best and best.labelled(best.method, history=history), seconds, note


def _run(problem: Problem, time_limit: float) -> tuple[list[dict], float, str]:
    """The workflows that finished in time, how long the run took, and how it ended."""
    python = prepare()
    with tempfile.TemporaryDirectory() as scratch:
        case, output, log = (Path(scratch, name) for name in ("case.json", "result.json", "log.txt"))
        problem.save(case)
        # GEKKO's folders go under `scratch`, so that a kill leaves none behind.
        settings = os.environ | {"TMPDIR": scratch, "TEMP": scratch, "OMP_NUM_THREADS": "1"}
        with log.open("wb") as messages:
            command = [python, "-P", RUNNER, case, str(time_limit), output]
            process = subprocess.Popen(
                command, cwd=scratch, env=settings, stdout=messages, stderr=messages, start_new_session=True
            )
        began = time.monotonic()
        try:
            while not output.exists() and process.poll() is None and time.monotonic() - began < START_UP:
                time.sleep(0.02)
            began = time.monotonic()
            failed = process.wait(time_limit)
            ending = f"it crashed: {log.read_text(errors='replace').strip()[-200:]}" if failed else ""
        except subprocess.TimeoutExpired:
            ending = f"stopped at the limit of {time_limit:g} s"
        finally:
            seconds = time.monotonic() - began
            _kill_group(process)
        return json.loads(output.read_text())["runs"] if output.exists() else [], seconds, ending


def _kill_group(process: subprocess.Popen) -> None:
    """End the runner with its workers and their solvers."""
    if os.name == "nt":
        subprocess.run(["taskkill", "/F", "/T", "/PID", str(process.pid)], capture_output=True)
    else:
        with contextlib.suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
    process.wait()


def rebuild(problem: Problem, records: list[dict]) -> Network:
    """A stage-wise network as a hentk Network: hot streams pass the stages upwards, cold ones downwards.

    APOPT closes balances only to a tolerance, so the duties are mended by the smallest change that closes them exactly.
    """
    duty = {stream.name: stream.duty for stream in problem.streams}

    def smaller_side(record: dict) -> float:
        return min(duty.get(record[side], np.inf) for side in ("hot", "cold"))

    records = [record for record in records if record["duty"] > SLIVER * smaller_side(record)]
    on = np.array([[name in (record["hot"], record["cold"]) for record in records] for name in duty], dtype=float)
    duties, needed = np.array([record["duty"] for record in records]), np.array(list(duty.values()))
    misses = needed - on @ duties
    if (np.abs(misses) > LARGEST_MEND * needed).any():
        raise HentkError(f"the balance of {list(duty)[np.argmax(np.abs(misses) / needed)]!r} does not close")
    # Heaters and coolers take up what they can, since that moves no temperature in a process exchanger.
    ease = np.array([1.0 if record["hot"] in duty and record["cold"] in duty else 1e3 for record in records])
    duties += ease * np.linalg.lstsq(on * ease, misses, rcond=None)[0]
    units = [Unit(f"E{n}", r["hot"], r["cold"], float(q)) for n, (r, q) in enumerate(zip(records, duties, strict=True))]
    paths = {}
    for stream in problem.streams:
        stages, ends = defaultdict(list), []
        for unit, record in zip(units, records, strict=True):
            if record[stream.kind] == stream.name:
                is_process = problem.unit_kind(unit.hot, unit.cold) == "process"
                (stages[record["stage"]] if is_process else ends).append((unit, record[f"{stream.kind}_fraction"]))
        path = [_stage(stages[stage]) for stage in sorted(stages, reverse=not stream.is_hot)]
        other = "cold" if stream.is_hot else "hot"
        ends.sort(key=lambda end: problem.utility_by_name[getattr(end[0], other)].t_supply, reverse=stream.is_hot)
        paths[stream.name] = [*path, *(unit.name for unit, _ in ends)]
    return Network(units, paths)


def _stage(branches: list[tuple[Unit, float | None]]) -> str | Split:
    """Units side by side. Flow that OpenPinch leaves in a bypass is shared among them, which can only help it."""
    if len(branches) == 1:
        return branches[0][0].name
    known = all(fraction for _, fraction in branches)
    shares = [fraction if known else unit.duty[0] for unit, fraction in branches]
    return Split(Branch(share / sum(shares), [unit.name]) for (unit, _), share in zip(branches, shares, strict=True))
