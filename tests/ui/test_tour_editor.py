"""Tours, stereo and full screen in the real window, and the live view in real JupyterLab."""

import json
import os
import secrets
import shutil
import subprocess
import sys
import time
from pathlib import Path

import imageio_ffmpeg
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from astralview import Scene, Tour
from astralview.ui.gamepad import steer
from astralview.ui.navigation import Navigator
from desktop import viewer
from helpers import blobs, document, needs


@pytest.mark.extra
def test_keys_are_dropped_recorded_edited_previewed_and_exported():
    pq.write_table(pa.table(blobs(1500)), "t.parquet")
    with viewer("t.parquet", "--eye", "0,-40,0", "--target", "0,0,0") as window:
        window.click("Tour", "Add key")
        window.trace("700 400", "800 430")
        window.do("key c")
        window.settle()
        second = window.click("Add key")
        window.click("key 2", "Caption")
        window.enter("a ## 100%")
        first = window.click("key 1")
        assert np.allclose(first["eye"], [0, -40, 0]) and first["color"] != second["color"]
        assert np.allclose(window.click("key 2")["eye"], second["eye"])
        window.do(f"mousemove {window.spot('Travel', 0.3, 0.5)} click 1")
        window.click("Preview")
        assert np.allclose(window.settle()["eye"], second["eye"])
        window.choose("Video size", "640x360")
        window.click("Export video…")
        window.enter("film.mp4")
        window.do("mousemove 700 400 key ctrl+r keydown w sleep 1.3 keyup w key ctrl+r")
        last = window.click("Save tour…")
        window.enter("mine.toml")

        window.do("key Tab key F3")
        screen = window.until(lambda state: state["stereo"] == "side-by-side" and state["is_still"]) and window.screen()
        left, right = (half[100:620].max(axis=2) > 90 for half in np.hsplit(screen, 2))
        assert left.sum() > 300 and 0.8 < left.sum() / right.sum() < 1.25 and (left != right).sum() > 100
        window.do("key F3 key F3")
        window.until(lambda state: state["stereo"] == "anaglyph" and state["is_still"])
        window.do("key F3 key F11")
        window.until(lambda state: state["size"] == [2600, 1500])
        window.do("key F11")
        window.until(lambda state: state["size"] == [1280, 720] and Path("film.mp4").exists())
    facts, *frames = imageio_ffmpeg.read_frames("film.mp4")
    assert facts["size"] == (640, 360) and len(frames) > 3 and frames[0] != frames[-1]
    keys = Tour.load("mine.toml")._keys
    assert len(keys) >= 5 and keys[1]["caption"] == "a ## 100%" and np.allclose(keys[-1]["eye"], last["eye"])


def test_a_gamepad_flies_turns_and_rests():
    opened = document(blobs(500))
    opened.look((0, -40, 0), (0, 0, 0))
    navigator, start = Navigator(opened, (640, 360), lambda u, v: None), opened.camera
    assert not steer(navigator, [0.1, -0.1, 0, 0, -1, -1], [0, 0], 0.1) and opened.camera == start
    assert steer(navigator, [0, -1, 0, 0, -1, 1], [0, 0], 0.1)
    assert np.array_equal(np.sign((opened.camera.eye - start.eye).round(6)), [0, 1, 1])
    steer(navigator, [0, 0, 1, 0, -1, -1], [0, 0], 0.1)
    assert opened.camera.axes[2][0] > 0.01


@pytest.mark.extra
def test_a_notebook_shows_flies_and_returns_the_selection():
    from playwright.sync_api import sync_playwright

    needs(shutil.which("chromium"), "Chromium")
    pq.write_table(pa.table(blobs(3000)), "t.parquet")
    sources = [
        "import astralview as av\nscene = av.Scene('t.parquet').look(eye=(0, -40, 0), target=(0, 0, 0))\nscene",
        "view = scene.widget((600, 300))\nview",
        "scene.save('after.json')\nprint('chosen', len(view.selection()))",
    ]
    cells = [
        {"cell_type": "code", "id": f"c{at}", "metadata": {}, "outputs": [], "execution_count": None, "source": source}
        for at, source in enumerate(sources)
    ]
    kernel = {"kernelspec": {"name": "python3", "display_name": "Python"}}
    Path("n.ipynb").write_text(json.dumps({"cells": cells, "metadata": kernel, "nbformat": 4, "nbformat_minor": 5}))
    own = {f"JUPYTER_{name}_DIR": str(Path(name).absolute()) for name in ("CONFIG", "DATA", "RUNTIME")}
    own |= {
        "IPYTHONDIR": str(Path("ipython").absolute()),
        "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
    }
    flags = [
        "--no-browser",
        "--allow-root",
        "--ip=127.0.0.1",
        "--port=0",
        f"--IdentityProvider.token={secrets.token_hex()}",
    ]
    offline = [
        "--LabApp.news_url=",
        "--LabApp.extension_manager=readonly",
        "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
    ]
    server = subprocess.Popen([sys.executable, "-m", "jupyterlab", *flags, *offline], env=os.environ | own)
    try:
        with sync_playwright() as driver:
            browser = driver.chromium.launch(executable_path=shutil.which("chromium"))
            page, deadline = browser.new_page(viewport={"width": 1300, "height": 1400}), time.monotonic() + 90
            while not (found := [file for file in Path("RUNTIME").glob("jpserver-*.json") if file.stat().st_size]):
                assert time.monotonic() < deadline and server.poll() is None
                time.sleep(0.2)
            facts = json.loads(found[0].read_text())
            page.set_default_timeout(90_000)
            page.goto(f"{facts['url']}lab/tree/n.ipynb?token={facts['token']}")
            page.get_by_text("| Idle").wait_for()

            def run(at):
                page.locator(".jp-Cell .cm-content").nth(at).click()
                page.keyboard.press("Control+Enter")
                return page.locator(".jp-Cell").nth(at).locator(".jp-OutputArea")

            assert run(0).locator("img").evaluate("image => image.decode().then(() => image.naturalWidth)") == 880
            canvas = run(1).locator("img[src^='blob:'], img[src^='data:image/j'], img[src^='data:image/webp']").last
            canvas.wait_for()
            box = canvas.bounding_box()

            def drag(*places):
                page.mouse.move(box["x"] + places[0], box["y"] + places[1])
                page.mouse.down()
                page.mouse.move(box["x"] + places[2], box["y"] + places[3], steps=4)
                page.wait_for_timeout(400)
                page.mouse.up()

            drag(250, 150, 330, 150)
            page.keyboard.press("2")
            drag(150, 80, 300, 220)
            page.wait_for_timeout(500)
            chosen = int(run(2).get_by_text("chosen").inner_text().split()[1])
            page.screenshot(path="notebook.png")
    finally:
        server.terminate()
        server.wait(30)
    scene = Scene.load("after.json")
    assert 50 < chosen == len(scene.selection()) < 2900 and abs(scene._document.camera.yaw % 360 - 307) < 6
