"""Fills in a page from assets/web, with a policy that lets it run its own script and nothing else."""

import base64
import hashlib
import html
import json
import re
from collections.abc import Sequence
from typing import Any

from astralview.support.resources import ASSETS


def page(name: str, scripts: Sequence[str], title: str, data: Any = None, connects: str = "'none'") -> str:
    script = "".join((ASSETS / "web" / each).read_text("utf-8") for each in scripts)
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    parts = {
        "policy": f"default-src 'none'; script-src 'sha256-{digest}'; style-src 'unsafe-inline'; img-src data:; "
        f"connect-src {connects}",
        "title": html.escape(title),
        "data": json.dumps(data, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c"),
        "script": script,
    }
    # In one pass, so that a mark inside the user's text stays text.
    return re.sub(r"\{\{(\w+)\}\}", lambda mark: parts[mark[1]], (ASSETS / "web" / name).read_text("utf-8"))
