"""The command that says what can run on this machine, and tests it."""

import json
from pathlib import Path
from typing import Any

import click

from astralview.cli import options
from astralview.cli.inspecting import print_table
from astralview.errors import GraphicsError, OptionError
from astralview.support.files import check_writable, replacing, unused_name


def _facts() -> tuple[dict[str, Any], str]:
    """And why there can be no window, if so."""
    from astralview.kernels import backends
    from astralview.kernels.gl import context
    from astralview.ui.headset.finding import headset_report

    renderer = chosen = None
    try:
        with context.headless():
            from astralview.kernels.gl import device, trust

            renderer = device.renderer_name()
            trust.check_drawing()
            obstacles = {name: backends.obstacle_to(name) for name in backends.NAMES}
            chosen = backends.automatic()
    except GraphicsError as error:
        obstacles = dict.fromkeys(backends.NAMES, str(error)) | {"cuda": backends.cuda_obstacle()}
    try:
        context.started_glfw()
        no_window = ""
    except GraphicsError as error:
        no_window = str(error)
    verdicts = {name: {"available": not why, "reason": why or "ready"} for name, why in obstacles.items()}
    facts = {"renderer": renderer, "backends": verdicts, "auto": chosen, "display": not no_window}
    return facts | {"headset": headset_report()}, no_window


def _check_rows(checks: list[dict[str, Any]]) -> list[list[Any]]:
    rows = [[each["backend"], each["of"], each["problem"] or "right", each.get("ms")] for each in checks]
    return [["back end", "check", "result", "ms"], *rows]


@options.command()
@options.as_json
@click.option("--full", is_flag=True, help="Check and time every back end and kind of layer, and write a report.")
@options.output("Where the report goes.  [default: a new astralview-report.json]", is_required=False)
@click.option("--compile", "compiles", is_flag=True, help="Compile the kernels now, so that no first use waits.")
def doctor(as_json: bool, full: bool, compiles: bool, output: Path | None) -> int:
    """Say what can run on this machine, and why not. With --full, the exit status is 1 if any check fails."""
    if output and not full:
        raise OptionError("-o goes with --full")
    path = output or unused_name("astralview-report", ".json")
    if full:
        check_writable(path)
    facts, no_window = _facts()
    if compiles and facts["auto"]:
        from astralview.cli.compiling import compile_kernels

        compile_kernels()
    if full:
        from astralview.cli.full_check import full_report

        facts = full_report(facts)
        with replacing(path) as temporary:
            temporary.write_text(json.dumps(facts, indent=2) + "\n", encoding="utf-8")
    if as_json:
        click.echo(json.dumps(facts))
    else:
        rows = [
            ["renderer", facts["renderer"] or "none"],
            ["window", no_window or "ready"],
            ["headset", facts["headset"]["reason"]],
        ]
        rows += [[f"back end {name}", verdict["reason"]] for name, verdict in facts["backends"].items()]
        print_table([*rows, ["auto chooses", facts["auto"] or "none"]])
        if full:
            click.echo()
            print_table(_check_rows(facts["checks"]))
            click.echo(
                f"\nThe report is in {path}. It holds no paths or data of yours, so it can go with a bug report."
            )
    return int(full and any(each["problem"] for each in facts["checks"]))


COMMANDS = [doctor]
