import asyncio
import contextlib
import json
import subprocess
import sys
import time
from pathlib import Path

import aiohttp
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from astralview.web import encoding
from browser import chromium, screen_of, tab
from desktop import Viewer
from helpers import ROOT, blobs, lit, read_image


@contextlib.contextmanager
def served(*words):
    """The URL, and the state of the workstation behind it."""
    pq.write_table(pa.table(blobs(3000)), "t.parquet")
    command = [sys.executable, ROOT / "tests" / "window_probe.py", "serve", "t.parquet", *words]
    with subprocess.Popen(
        [*command, "--eye", "0,-40,0", "--target", "0,0,0"], stdout=subprocess.PIPE, text=True
    ) as process:
        try:
            yield process.stdout.readline().strip(), Viewer(None, process)
            process.terminate()
            assert process.wait(30) == 0
        finally:
            process.kill()


def at_rest(page, window):
    state = window.settle()
    page.wait_for_selector("canvas[data-form=png]")
    return state


def click(page, window, name, ratio=1):
    page.mouse.click(*(int(each) / ratio for each in window.spot(name).split()))
    return at_rest(page, window)


def test_the_workstation_works_in_a_tab():
    with served() as (url, window), chromium() as browser:
        assert url.startswith("http://127.0.0.1:")
        with tab(browser, (1001, 601)) as page:
            page.goto(url)
            window.until(lambda state: state["size"] == [1001, 601])
            first = at_rest(page, window)
            page.mouse.move(600, 300)
            page.mouse.down()
            page.mouse.move(700, 320, steps=4)
            page.wait_for_selector("canvas[data-form=video]")
            page.mouse.up()
            page.mouse.wheel(0, -200)
            turned = window.until(
                lambda state: state["is_still"] and np.linalg.norm(np.subtract(state["eye"], state["target"])) < 35
            )
            assert turned["yaw"] != first["yaw"]

            page.mouse.move(5, 595)
            page.keyboard.press("F2")
            at_rest(page, window)
            shown = screen_of(page)[:, turned["viewport"][0] :]
            with page.expect_download() as download:
                page.keyboard.press("p")
            download.value.save_as(photo := Path("..", f"{Path.cwd().name}.png"))
            assert lit(shown).any() and np.array_equal(shown[:-60], read_image(photo)[:-60]), "lossless at rest"

            click(page, window, "Select")
            click(page, window, "Select where")
            page.keyboard.type("id < 5")
            page.keyboard.press("Enter")
            window.until(lambda state: state["count"] == [5, True])
            with page.expect_download() as download:
                click(page, window, "Export…")
            assert download.value.suggested_filename == "selection.csv"
            assert len(Path(download.value.path()).read_text().splitlines()) == 6
            page.keyboard.press("Control+o")
            window.until(lambda state: "cannot open" in state["message"])
            page.keyboard.press("Escape")

            page.evaluate("socket.close()")
            page.get_by_text("connection was lost").wait_for()
            page.get_by_role("status").wait_for(state="hidden")
            assert at_rest(page, window)["eye"] == turned["eye"]

            with tab(browser, (500, 400), device_scale_factor=2, has_touch=True) as phone:
                phone.add_init_script("delete window.VideoDecoder")
                phone.goto(url)
                page.get_by_text("another tab").wait_for()
                window.until(lambda state: (state["size"], state["scale"]) == ([1000, 800], 2))
                touches = phone.context.new_cdp_session(phone)
                for kind, reach in (("touchStart", 20), ("touchMove", 40), ("touchMove", 80), ("touchEnd", 0)):
                    fingers = [{"x": 400 + side * reach, "y": 300, "id": side + 1} for side in (-1, 1) if reach]
                    touches.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": fingers})
                phone.wait_for_selector("canvas[data-form=jpeg]")
                window.until(lambda state: np.linalg.norm(np.subtract(state["eye"], state["target"])) < 15)
        assert {path.name for path in Path().iterdir()} <= {"t.parquet", "state.json", "state.new", ".cache"}


def test_it_wants_its_token_and_its_own_names_and_few_small_messages():
    async def check(url):
        site, _, query = url.partition("/?")
        async with aiohttp.ClientSession() as client:

            async def status(path, **headers):
                async with client.get(site + path, headers=headers) as answer:
                    return answer.status

            assert await status(f"/?{query}") == await status(f"/?{query}", Host="localhost:9000") == 200
            for path in ("/", "/?token=é", "/live", "/download/0", "/t.parquet"):
                assert await status(path) == 403
            assert await status(f"/?{query}", Host="elsewhere.invalid") == 403
            assert await status(f"/live?{query}", Origin="http://elsewhere.invalid") == 403
            assert await status(f"/download/..%2f..%2ft.parquet?{query}") == await status(f"/t.parquet?{query}") == 404

            for messages in (
                ["x" * 50_000],
                ["[]"],
                ['{"type": "move", "x": NaN, "y": 0}'],
                ['{"type": "blur"}'] * 3000,
            ):
                async with client.ws_connect(f"{site}/live?{query}") as socket:
                    with contextlib.suppress(ConnectionError):
                        for message in messages:
                            await socket.send_str(message)
                    assert (await socket.receive(20)).type.name in ("CLOSE", "CLOSED", "ERROR")

            async with client.ws_connect(f"{site}/live?{query}") as socket:
                await socket.send_json({"type": "hello", "video": False})
                await socket.send_json({"type": "press", "x": 0.6, "y": 0.5, "button": 0})
                for step in range(20):
                    await socket.send_json({"type": "move", "x": 0.6 + step / 100, "y": 0.5})
                    await asyncio.sleep(0.05)
                await socket.send_json({"type": "release", "x": 0.8, "y": 0.5, "button": 0})
                forms, deadline = [], time.monotonic() + 30
                await asyncio.to_thread(window.settle)
                while encoding.PNG not in forms and time.monotonic() < deadline:
                    form, number, *_ = encoding.HEADER.unpack_from(await socket.receive_bytes(timeout=20))
                    forms.append(form)
                    await socket.send_str(json.dumps({"type": "shown", "number": number}))
                assert forms[-1] == encoding.PNG and len(forms) <= 5, "a slow link gets the newest picture, not all"

    with served() as (url, window):
        window.settle()
        asyncio.run(check(url))


def test_a_port_that_is_taken_is_one_line(refusal):
    import socket

    Path("t.csv").write_text("x,y\n0,0\n1,1\n")
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert "cannot listen" in refusal("serve", "t.csv", "--port", taken.getsockname()[1])
