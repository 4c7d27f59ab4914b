"""`hentk lab` in a real browser: move a slider, and see the figure change."""

import os
import shutil
import socket
import subprocess
import sys
import time
import uuid
from contextlib import contextmanager

import nbformat
import pytest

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


def run_all_cells(page):
    page.get_by_text("(ipykernel) | Idle").wait_for()
    page.get_by_role("menuitem", name="Run", exact=True).click()
    page.locator("#jp-mainmenu-run").get_by_text("Run All Cells", exact=True).click()


def test_moving_the_slider_redraws_the_curves(tmp_path):
    executable = find_browser()
    from playwright.sync_api import expect, sync_playwright

    code = "import hentk\nfrom hentk import widgets\nwidgets.pinch(hentk.read('yee_grossmann_4s_synheat'))"
    kernel = {"kernelspec": {"name": "python3", "display_name": "Python 3"}}
    (tmp_path / "course").mkdir()
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(code)], metadata=kernel)
    nbformat.write(notebook, tmp_path / "course" / "slider.ipynb")
    with lab(tmp_path) as address, sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=executable, args=OFFLINE).new_page()
        page.set_viewport_size({"width": 1400, "height": 1200})
        page.set_default_timeout(1000 * PATIENCE)
        page.goto(address("slider.ipynb"))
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
