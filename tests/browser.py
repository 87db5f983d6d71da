"""Real Chromium, which can reach only this machine."""

import contextlib
import io
import shutil

import numpy as np
from PIL import Image
from playwright.sync_api import sync_playwright

from helpers import needs

FLAGS = ["--enable-unsafe-swiftshader", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]


@contextlib.contextmanager
def chromium():
    needs(shutil.which("chromium"), "Chromium")
    with (
        sync_playwright() as driver,
        contextlib.closing(driver.chromium.launch(executable_path=shutil.which("chromium"), args=FLAGS)) as browser,
    ):
        yield browser


@contextlib.contextmanager
def tab(browser, size=(1280, 720), **options):
    """It must meet no error. Its `requested` lists what it fetched."""
    with contextlib.closing(browser.new_context(viewport={"width": size[0], "height": size[1]}, **options)) as context:
        page, errors = context.new_page(), []
        page.requested = []
        page.set_default_timeout(60_000)
        page.on("pageerror", lambda error: errors.append(str(error)))
        page.on("console", lambda line: "INVALID" in line.text and errors.append(line.text))
        page.on("request", lambda request: page.requested.append(request.url))
        try:
            yield page
        finally:
            assert not errors, errors


def screen_of(page):
    return np.asarray(Image.open(io.BytesIO(page.screenshot())).convert("RGB"))
