"""Shares the selection with TOPCAT, Aladin and other programs on this machine, through a SAMP hub."""

import contextlib
import uuid
from collections.abc import Callable, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit
from urllib.request import url2pathname

import numpy as np
import pyarrow as pa

from astralview.data import columns
from astralview.data.readers.spool import spooled_name
from astralview.errors import OptionError
from astralview.scene.cloud_state import CloudState
from astralview.scene.document import Document
from astralview.scene.layer import Layer
from astralview.scene.query.engine import QueryEngine
from astralview.support import rowsets
from astralview.support.extras import required
from astralview.support.text import cause
from astralview.support.threads import go_to_background

_SELECT, _HIGHLIGHT = "table.select.rowList", "table.highlight.row"
_MOST_ROWS = 1_000_000
"""In a message, or in a table that must be written out for the others."""


def _write_votable(table: pa.RecordBatch, path: Path) -> None:
    from astropy.table import MaskedColumn, Table

    made = Table()
    table = columns.unpacked(table)
    for field in table.schema:
        column = table[field.name]
        if pa.types.is_signed_integer(field.type):  # such as identifiers, which a float would round
            made[field.name] = MaskedColumn(
                np.asarray(column.fill_null(0), np.int64), mask=np.asarray(column.is_null())
            )
        elif columns.is_number(field):
            made[field.name] = columns.numbers(table, field.name)
        else:
            made[field.name] = np.array(["" if each is None else str(each) for each in column.to_pylist()])
    made.write(path, format="votable", tabledata_format="binary2")


class SampLink:
    """Rows are named by their place in the file, as SAMP asks. `post` runs an action between frames."""

    def __init__(self, document: Document, post: Callable[[Callable[[], None]], None]) -> None:
        samp = required("pyvo.samp", "samp", "SAMP", OptionError)
        samp.conf.use_internet = False  # or it would contact a public host to learn this machine's name
        self._document, self._post = document, post
        self._client = samp.SAMPIntegratedClient(name="Astralview", addr="127.0.0.1")
        try:
            self._client.connect()
        except (samp.SAMPHubError, samp.SAMPClientError, OSError) as error:
            raise OptionError("no SAMP hub is running; start TOPCAT or Aladin first") from error
        for kind in (_SELECT, _HIGHLIGHT):
            self._client.bind_receive_notification(kind, self._notified)
            self._client.bind_receive_call(kind, self._called)
        self._names: dict[Layer, dict[str, str]] = {}
        """The `table-id` and `url` by which the others know each layer's rows."""
        self._shared = {layer: layer.settings.highlight for layer in document.layers}
        self._thread = ThreadPoolExecutor(1, "astralview-samp", initializer=go_to_background)
        self._jobs: list[Future[None]] = []

    def _name_of(self, layer: Layer) -> dict[str, str]:
        files = layer.origin.files
        by_file = {"url": files[0].resolve().as_uri()} if len(files) == 1 else {}
        return self._names.get(layer, by_file)

    def _is_named(self, layer: Layer, parameters: Mapping[str, Any]) -> bool:
        if any(parameters.get(key) == value for key, value in self._name_of(layer).items()):
            return True
        url = urlsplit(str(parameters.get("url", "")))
        files = [file.resolve() for file in layer.origin.files]
        return url.scheme == "file" and files == [Path(url2pathname(url.path)).resolve()]

    def _notified(self, key: str, sender: str, kind: str, parameters: Mapping[str, Any], extra: Any) -> None:
        self._post(lambda: self._select(parameters))

    def _called(
        self, key: str, sender: str, message: str, kind: str, parameters: Mapping[str, Any], extra: Any
    ) -> None:
        self._notified(key, sender, kind, parameters, extra)
        self._client.reply(message, {"samp.status": "samp.ok", "samp.result": {}})

    def _select(self, parameters: Mapping[str, Any]) -> None:
        layers = self._document.layers
        layer = next((each for each in layers if each.state.row_set and self._is_named(each, parameters)), None)
        if layer is None:
            return
        try:
            rows = [int(row) for row in (parameters["row-list"] if "row-list" in parameters else [parameters["row"]])]
            clauses = [{"rows": rowsets.packed(rows)}] if rows else None
        except (KeyError, TypeError, ValueError) as error:
            raise OptionError("a SAMP message named rows that cannot be understood") from error
        self._document.active = layers.index(layer)
        self._document.update({"highlight": clauses})
        self._shared[layer] = layer.settings.highlight

    def _tell(self, kind: str, parameters: Mapping[str, Any]) -> None:
        try:
            self._client.notify_all({"samp.mtype": kind, "samp.params": dict(parameters)})
        except Exception as error:
            raise OptionError(f"the SAMP hub did not answer: {cause(error)}") from error

    def send_table(self) -> None:
        """Have the others load the active layer's rows, in the same order."""
        layer = self._document.layer
        source = layer.data.files.source
        if source.rows > _MOST_ROWS:
            raise OptionError(f"{source.name} is too large to send; open the same file in the other program")
        path = spooled_name(f"{Path(source.name).stem}.vot")
        self._names[layer] = names = {"table-id": f"astralview-{uuid.uuid4()}", "url": path.as_uri()}

        def send() -> None:
            _write_votable(source.read(), path)
            self._tell("table.load.votable", names | {"name": source.name})

        self._jobs.append(self._thread.submit(send))

    def _send_selection(self, rows: CloudState, clauses: Any, names: Mapping[str, str]) -> None:
        with contextlib.closing(QueryEngine(rows)) as engine:
            condition = engine.selecting(clauses or [{"any": []}])
            found = [piece.ids()[engine.is_kept(piece) & condition.mask(piece)] for piece in engine.scan()]
        ids = np.sort(np.concatenate(found))
        if len(ids) > _MOST_ROWS:
            raise OptionError(f"{len(ids):,} rows are too many to share by SAMP")
        self._tell(_SELECT, {**names, "row-list": list(map(str, ids.tolist()))})
        if len(ids) == 1:
            self._tell(_HIGHLIGHT, {**names, "row": str(ids[0])})

    def poll(self) -> None:
        """Share a selection that has changed. Raises what sending raised."""
        if self._jobs and self._jobs[0].done():
            self._jobs.pop(0).result()
        for layer in self._document.layers if not self._jobs else ():
            rows, clauses = layer.state.row_set, layer.settings.highlight
            # The row numbers of a first look are not the file's.
            if clauses != self._shared.get(layer, ()) and rows and not rows.cloud.caveat and self._name_of(layer):
                self._shared[layer] = clauses
                self._jobs.append(self._thread.submit(self._send_selection, rows, clauses, self._name_of(layer)))

    @property
    def is_working(self) -> bool:
        return bool(self._jobs)

    def close(self) -> None:
        self._thread.shutdown(cancel_futures=True)
        with contextlib.suppress(Exception):  # the hub may have gone first
            self._client.disconnect()
