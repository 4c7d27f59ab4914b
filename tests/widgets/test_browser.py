"""`hentk lab` in a real browser: move a slider, design with the mouse, save and reopen."""

import os
import shutil
import socket
import subprocess
import sys
import time
import uuid
from contextlib import contextmanager
from pathlib import Path

import nbformat
import pytest

from hentk import stills

BROWSERS = ("chromium", "chromium-browser", "google-chrome", "google-chrome-stable")
OFFLINE = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]
PATIENCE = 180  # s for any one step, which only a failing test uses up
SETTINGS = """
c.LabApp.news_url = None
c.LabApp.check_for_updates_class = "jupyterlab.NeverCheckForUpdate"
c.LabApp.extension_manager = "readonly"
c.ServerApp.ip = "127.0.0.1"
c.ServerApp.port_retries = 0
c.ServerApp.jpserver_extensions = {"jupyter_lsp": False}
"""


def find_browser():
    browser = next(filter(None, map(shutil.which, BROWSERS)), None)
    if not browser:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("there is no Chromium or Chrome on PATH")
    return browser


@contextmanager
def lab(home):
    """Run `hentk lab` on a free loopback port with settings of its own, and give a notebook's address."""
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    token, log = uuid.uuid4().hex, home / "log.txt"
    (home / "jupyter_server_config.py").write_text(SETTINGS)
    (home / "jupyter_server_config.d").mkdir()  # as installing hentk does, in case that was an older one
    shutil.copy(Path(stills.__file__).with_suffix(".json"), home / "jupyter_server_config.d")
    folders = ("JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR", "IPYTHONDIR")
    environment = os.environ | dict.fromkeys(folders, str(home)) | {"JUPYTER_TOKEN": token}
    command = [sys.executable, "-m", "hentk", "lab", str(home / "course"), "--no-browser", "--port", str(port)]
    with log.open("w") as output, subprocess.Popen(command, env=environment, stdout=output, stderr=output) as server:
        try:
            deadline = time.monotonic() + PATIENCE
            while b"is running at" not in log.read_bytes():
                assert server.poll() is None and time.monotonic() < deadline, log.read_text()
                time.sleep(0.2)
            yield lambda notebook: f"http://127.0.0.1:{port}/lab/tree/{notebook}?token={token}"
        finally:
            server.terminate()


def write_notebook(home, code):
    kernel = {"kernelspec": {"name": "python3", "display_name": "Python 3"}}
    (home / "course").mkdir()
    path = home / "course" / "widget.ipynb"
    nbformat.write(nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(code)], metadata=kernel), path)
    return path


def opened(playwright, executable, address):
    page = playwright.chromium.launch(executable_path=executable, args=OFFLINE).new_page()
    page.set_viewport_size({"width": 1400, "height": 1200})
    page.set_default_timeout(1000 * PATIENCE)
    page.goto(address)
    return page


def run_all_cells(page):
    page.get_by_text("(ipykernel) | Idle").wait_for()
    page.get_by_role("menuitem", name="Run", exact=True).click()
    page.locator("#jp-mainmenu-run").get_by_text("Run All Cells", exact=True).click()


def test_moving_the_slider_redraws_the_curves(tmp_path):
    executable = find_browser()
    from playwright.sync_api import expect, sync_playwright

    code = "import hentk\nfrom hentk import widgets\nwidgets.pinch(hentk.read('yee_grossmann_4s_synheat'))"
    path = write_notebook(tmp_path, code)
    with lab(tmp_path) as address, sync_playwright() as playwright:
        page = opened(playwright, executable, address(path.name))
        run_all_cells(page)
        picture = page.locator("img.widget-image")
        page.get_by_text("450 kW", exact=True).wait_for()
        page.wait_for_function("document.querySelector('img.widget-image').naturalWidth > 0")
        before = picture.screenshot()

        page.locator(".noUi-handle, .ui-slider-handle").hover()
        page.mouse.down()
        track = page.locator(".noUi-target, .ui-slider").bounding_box()  # in ipywidgets 8, and in 7
        page.mouse.move(track["x"] + track["width"] + 30, track["y"], steps=8)
        page.mouse.up()

        expect(page.locator(".widget-readout")).to_have_text("50.0", timeout=1000 * PATIENCE)
        page.get_by_text("1,050 kW", exact=True).wait_for()  # 15 (650 - 540) - 10 (650 - 590)
        page.wait_for_function("document.querySelector('img.widget-image').complete")
        assert picture.screenshot() != before
        assert "ΔTmin 50 K" in picture.evaluate("async image => (await fetch(image.src)).text()")


def test_a_design_is_made_with_the_mouse_and_its_picture_outlives_the_kernel(tmp_path):
    executable = find_browser()
    from playwright.sync_api import sync_playwright

    streams = "[Stream('H1', 150, 60, cp=2), Stream('H2', 140, 70, cp=3), Stream('C', 90, 160, cp=6)]"
    code = f"from hentk import Problem, Stream, widgets\nwidgets.by_hand(Problem({streams}, emat=10))"
    path = write_notebook(tmp_path, code)
    with lab(tmp_path) as address, sync_playwright() as playwright:
        page = opened(playwright, executable, address(path.name))
        run_all_cells(page)

        def click(name, then):
            page.get_by_title(name, exact=True).or_(page.get_by_role("button", name=name, exact=True)).click()
            page.get_by_text(then).wait_for()

        click("C above the pinch", "You have picked C")
        page.get_by_label("Branch CPs or shares").fill("2.5, 3.5")
        click("Split", "C/1 (41.7%)")
        click("H2 above the pinch", "You have picked H2")
        click("C/1 above the pinch", "E1 breaks the CP rule")
        page.screenshot(path=tmp_path / "mistake.png")
        click("Undo", "is undone")
        click("H2 above the pinch", "You have picked H2")
        click("C/2 above the pinch", "E1: H2 to C/2, 120 kW")
        click("H1 above the pinch", "You have picked H1")
        click("C/1 above the pinch", "E2: H1 to C/1, 100 kW")
        page.get_by_label("Duty [kW]").fill("70")
        click("Set the duty", "E2: H1 to C/1, 70 kW")
        click("Finish with utilities", "Save the design")
        page.get_by_text("230 kW", exact=True).wait_for()  # 6 (160 - 90) - 120 - 70
        page.get_by_text("Difference").wait_for()
        page.screenshot(path=tmp_path / "finished.png")

        with page.expect_response(lambda response: response.request.method == "PUT" and path.name in response.url):
            page.keyboard.press("Control+s")
        click("Undo", "is undone")  # saving leaves the widget live
        assert "widget-view" not in path.read_text("utf-8")
        page.goto(address(shutil.copy(path, path.with_name("again.ipynb")).name) + "&reset")  # on a kernel of its own
        page.locator(".jp-RenderedImage img").last.wait_for()
        page.screenshot(path=tmp_path / "reopened.png")
        assert not page.get_by_text("model not found").count()
