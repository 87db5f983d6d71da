"""A web server on loopback that counts what it sends, and can be slow or misbehave."""

import contextlib
import http.server
import re
import threading
import time
from pathlib import Path
from urllib.parse import unquote, urlsplit


class Handler(http.server.SimpleHTTPRequestHandler):
    protocol_version, disable_nagle_algorithm = "HTTP/1.1", True

    def log_message(self, *_):
        pass

    def do_GET(self):
        server = self.server
        path = server.folder / unquote(urlsplit(self.path).path).lstrip("/")
        server.requests.append((self.path, self.headers))
        fault = server.fault(len(server.requests))
        time.sleep(server.delay + (fault == "silence"))
        if isinstance(fault, int) or not path.exists():
            return self.send_error(fault or 404)
        if path.is_dir():
            return self.wfile.write(self.list_directory(str(path)).read())
        size, asked = path.stat().st_size, re.fullmatch(r"bytes=(\d+)-(\d+)", self.headers["Range"] or "")
        is_part = asked and fault not in ("no ranges", "no length")
        start, stop = (int(asked[1]), min(int(asked[2]) + 1, size)) if is_part else (0, size)
        self.send_response(206 if is_part else 200)
        self.send_header("Last-Modified", self.date_time_string(path.stat().st_mtime))
        self.send_header("ETag", f'"{path.stat().st_mtime_ns}"')
        self.send_header(*(("Connection", "close") if fault == "no length" else ("Content-Length", stop - start)))
        if is_part:
            self.send_header("Content-Range", f"bytes {start}-{stop - 1}/{size}")
        self.end_headers()
        self.close_connection |= fault == "cut"
        with path.open("rb") as file, contextlib.suppress(ConnectionError):
            file.seek(start)
            left = (stop - start) // (2 if fault == "cut" else 1)
            while piece := file.read(min(left, 1 << 16)):
                server.pace(len(piece))
                left -= self.wfile.write(piece)


class Server(http.server.ThreadingHTTPServer):
    request_queue_size = 128

    def __init__(self, folder, delay, bytes_a_second):
        super().__init__(("127.0.0.1", 0), Handler)
        self.folder, self.delay, self.url = Path(folder).absolute(), delay, f"http://127.0.0.1:{self.server_port}"
        self.requests, self.sent, self.fault = [], 0, lambda number: None
        self._rate, self._free_at, self._lock = bytes_a_second, 0.0, threading.Lock()

    def pace(self, size):
        with self._lock:
            self.sent += size
            self._free_at = max(self._free_at, time.monotonic()) + size / self._rate
        time.sleep(max(0, self._free_at - time.monotonic()))

    def handle_error(self, *_):
        """A client may hang up."""


@contextlib.contextmanager
def serving(folder=".", delay=0.0, bytes_a_second=1e12):
    with Server(folder, delay, bytes_a_second) as server:
        threading.Thread(target=server.serve_forever, args=[0.02], daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()


def write_copc(path, points, per_node=20_000):
    """(points, 3) within 0 to 128, in random order. Returns the nodes, as keys and rows of `points`."""
    import copclib
    import laspy
    import numpy as np

    config = copclib.CopcConfigWriter(6, (0.001,) * 3, (0,) * 3)
    config.las_header.min, config.las_header.max = copclib.Vector3(0, 0, 0), copclib.Vector3(128, 128, 128)
    info = config.copc_info
    info.center_x = info.center_y = info.center_z = info.halfsize = 64
    info.spacing = 128 / per_node**0.5
    writer, nodes, waiting = copclib.FileWriter(str(path), config), {}, [((0, 0, 0, 0), np.arange(len(points)))]
    while waiting:
        (level, *corner), rows = waiting.pop(0)
        nodes[level, *corner], rest = rows[:per_node], rows[per_node:]
        cells = (points[rest] * 2 ** (level + 1) // 128).astype(int)
        codes = (cells & 1) @ [1, 2, 4]
        waiting += [((level + 1, *cells[codes == code][0].tolist()), rest[codes == code]) for code in np.unique(codes)]
    for key, rows in nodes.items():
        records = laspy.PackedPointRecord.zeros(len(rows), laspy.PointFormat(6))
        records["X"], records["Y"], records["Z"] = (points[rows] * 1000).round().T
        page = copclib.VoxelKey(*key).GetParentAtDepth(min(key[0], 2)) if key[0] >= 2 else copclib.VoxelKey(0, 0, 0, 0)
        writer.AddNode(copclib.VoxelKey(*key), copclib.VectorChar(records.array.view("i1")), page)
    writer.Close()
    return nodes
