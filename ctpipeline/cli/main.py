"""The commands, and how the process ends."""

from __future__ import annotations

import io
import os
import signal
import sys
from collections.abc import Sequence
from importlib import metadata
from typing import NoReturn

from cyclopts import App, CycloptsError, Group, Parameter
from cyclopts.help import DefaultFormatter

from ctpipeline.cli.exits import BAD_INPUT, DONE, FAILED
from ctpipeline.cli.messages import messages_on_stderr, say
from ctpipeline.errors import Error, ModelError, UnstableError
from ctpipeline.kinds import KINDS

_COMMANDS = {
    "Studies": {
        "capacity": "The most a factory can start, and its bottleneck. No simulation.",
        **{name: kind.summary for name, kind in KINDS.items()},
    },
    "Stored results": {
        "studies": "List the studies in a store.",
        "query": "Answer a question from a stored study, at once.",
        "report": "Write a stored study's report, tables or chart.",
        "prune": "Remove old studies from a store.",
    },
    "Production": {
        "serve": "Start the web UI, where studies are launched and refreshed on a schedule.",
        "refresh": "Bring the studies of a nightly file up to date, now.",
    },
    "Models": {
        "convert": "Write a model in another format.",
    },
}


def build_app() -> App:
    app = App(
        name="ctpipeline",
        help="Cycle-time percentile curves of a factory, with error bars that hold.\n\n"
        "To begin: `ctpipeline curve example:small-fab`",
        version=lambda: metadata.version("ctpipeline"),
        default_parameter=Parameter(negative=()),
        help_formatter=DefaultFormatter(show_metavar=False),
        result_action="return_value",
        suppress_keyboard_interrupt=False,
    )
    for rank, (title, commands) in enumerate(_COMMANDS.items()):
        group = Group(title, sort_key=rank)
        for place, (name, summary) in enumerate(commands.items()):
            path = f"ctpipeline.cli.{name}:{name}"
            app.command(path, name=name, help=summary, group=group, sort_key=place)
    app["--help"].group = app["--version"].group = Group("About", sort_key=len(_COMMANDS))
    return app


def run(arguments: Sequence[str]) -> int:
    """The exit code of one command line."""
    with messages_on_stderr():
        try:
            code = build_app()(arguments, exit_on_error=False, print_error=False)
            sys.stdout.flush()
        except CycloptsError as error:
            command = " ".join(("ctpipeline", *(error.command_chain or ())))
            say(f"Error: {error}\nSee `{command} --help`.", "red")
            return BAD_INPUT
        except Error as error:
            say(f"Error: {error}", "red")
            return BAD_INPUT if isinstance(error, ModelError | UnstableError) else FAILED
        except KeyboardInterrupt:
            say("Stopped. A study keeps what it has simulated: run it again to resume.")
            return FAILED
    return code if isinstance(code, int) else DONE


def main() -> NoReturn:
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # A name may not fit its encoding.
    try:
        sys.exit(run(sys.argv[1:]))
    except BrokenPipeError:
        # The reader, such as `head`, has had enough. Python would complain once more at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(FAILED)
