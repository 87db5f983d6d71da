import contextlib
import queue
import time
from pathlib import Path

import pytest
from astropy.table import Table
from pyvo import samp

from astralview.errors import OptionError
from astralview.scene.query.engine import QueryEngine
from astralview.ui.samp import SampLink
from helpers import document


@pytest.fixture(autouse=True)
def _only_this_machine(monkeypatch, tmp_path):
    monkeypatch.setenv("SAMP_HUB", f"std-lockurl:{(tmp_path / 'hub').as_uri()}")
    monkeypatch.setenv("HOME", str(tmp_path))
    with samp.conf.set_temp("use_internet", False):
        yield


@pytest.fixture
def other():
    """Another program on a hub. What it is told goes to its `heard`."""
    hub = samp.SAMPHubServer(addr="127.0.0.1", web_profile=False, pool_size=2)
    hub.start()
    client = samp.SAMPIntegratedClient(addr="127.0.0.1")
    client.connect(pool_size=2)
    client.heard = heard = queue.Queue()
    client.bind_receive_notification("table.*", lambda key, sender, kind, values, extra: heard.put((kind, values)))
    yield client
    client.disconnect()
    hub.stop()


def test_selections_go_both_ways(other):
    Path("s.csv").write_text("x,y,z,name\n" + "".join(f"{at},{at % 3},{at % 5},é{at}\n" for at in range(20)))
    opened, posted = document("s.csv"), queue.Queue()
    with contextlib.closing(SampLink(opened, posted.put)) as link:
        link.send_table()
        kind, table = other.heard.get(timeout=20)
        loaded = Table.read(table["url"].removeprefix("file://"))
        assert (kind, list(loaded["x"]), loaded["name"][3]) == ("table.load.votable", list(range(20)), "é3")

        opened.update({"highlight": "x > 16"})
        while other.heard.empty():
            link.poll()
            time.sleep(0.01)
        assert other.heard.get()[1]["row-list"] == ["17", "18", "19"]

        for name, rows, expected in (
            ({"table-id": table["table-id"]}, ["4", "2"], [2, 4]),
            ({"table-id": "another"}, ["9"], [2, 4]),
            ({"url": f"file://localhost{Path('s.csv').absolute()}"}, ["7"], [7]),
        ):
            other.notify_all({"samp.mtype": "table.select.rowList", "samp.params": name | {"row-list": rows}})
            posted.get(timeout=20)()
            with contextlib.closing(QueryEngine(opened.state)) as engine:
                assert engine.selected(opened.settings.highlight)["x"].to_pylist() == expected
        while link.is_working:
            link.poll()
        link.poll()
        assert not link.is_working, "what came from the hub is not sent back"


def test_no_hub_is_one_line():
    with pytest.raises(OptionError, match="no SAMP hub"):
        SampLink(document({"x": [1, 2], "y": [1, 2]}), print)
