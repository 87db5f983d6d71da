"""The manual's tables of settings, from their declarations. make_reference.py writes them into its pages."""

import re
from typing import Any

from astralview.scene.settings import Setting, declared
from astralview.scene.settings.types import Choice, Column, FilePath

MARKED = re.compile(r"<!-- settings: (.+?) -->\n(?s:.*?)<!-- end -->")


def _row(setting: Setting[Any]) -> str:
    kind = setting.type
    if isinstance(kind, Choice) and not kind.is_open:
        values = ", ".join(f"`{option}`" for option in kind.options)
    elif isinstance(kind, Column | FilePath):
        values = "a file" if kind.is_path else "a column"
    else:
        values = kind.wanted
    notes = [setting.help]
    if setting.is_shared:
        notes.append("It holds for every layer.")
    if not setting.has_option:
        notes.append("It has no option.")
    return f"| `{setting.name}` | {' '.join(notes)} | {values} | {setting.default_text} |\n"


def _table(marked: re.Match[str]) -> str:
    rows = "".join(_row(setting) for setting in declared().values() if setting.group == marked[1])
    heading = "| Setting | Meaning | Values | Default |\n|---|---|---|---|\n"
    return f"<!-- settings: {marked[1]} -->\n{heading}{rows}<!-- end -->"


def with_tables(page: str) -> str:
    return MARKED.sub(_table, page)
