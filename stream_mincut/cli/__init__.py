"""The command line: parsing and printing only. Each `*_command` module adds its commands.

It may import every other package, but not before a command runs, so that `--help` does not wait for numpy.
"""

import gc
import os
import pkgutil
import sys
from contextlib import nullcontext
from importlib import import_module
from typing import Annotated

import typer

from stream_mincut.api.keywords import keeping_flags
from stream_mincut.cli.console import complain, drop_unwritten, open_console
from stream_mincut.cli.kernels.compiling import compiling_ahead
from stream_mincut.errors import StreamMincutError
from stream_mincut.outputs.streams import ReaderGone
from stream_mincut.sizes import all_cores
from stream_mincut.version import __version__

# The modules whose commands come first in `--help`. The rest follow by name.
_FIRST = ("solve", "pieces", "all_cuts", "cut", "check", "timeline", "watch", "compare", "sweep")


def _show_version(asked: bool) -> None:
    if asked:
        print(f"stream-mincut {__version__}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version and exit.")
    ] = False,
) -> None:
    """Find the exact minimum cut of a graph given as a log of edge insertions and deletions."""


def build_app() -> typer.Typer:
    """Each module `NAME_command` of this package adds its commands, in a function `register`."""
    app = typer.Typer(
        no_args_is_help=True,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
    )
    app.callback()(_root)
    modules = [module.name for module in pkgutil.iter_modules(__path__)]
    found = [name.removesuffix("_command") for name in modules if name.endswith("_command")]
    for name in sorted(found, key=lambda name: (*_FIRST, name).index(name)):
        import_module(f"{__name__}.{name}_command").register(app)
    return app


def run(arguments: list[str] | None = None) -> int:
    """Run one command, and return its exit status."""
    try:
        with open_console(), keeping_flags():
            return _status_of(arguments)
    except StreamMincutError as error:
        if not isinstance(error, ReaderGone):
            complain(f"stream-mincut: {error}")
        return error.exit_status
    except MemoryError:
        complain("stream-mincut: the machine ran out of memory. Pass a smaller --memory.")
        return 3
    except KeyboardInterrupt:
        return 130


def _status_of(arguments: list[str] | None) -> int:
    try:
        build_app()(arguments, prog_name="stream-mincut")
    except SystemExit as stop:
        return stop.code if isinstance(stop.code, int) else int(stop.code is not None)
    return 0


def main() -> None:
    gc.set_threshold(200_000)  # importing numba makes that many objects, and collecting among them frees nothing
    has_spare_core = all_cores() > 1 and not any(word.startswith("--threads") for word in sys.argv)
    with compiling_ahead() if has_spare_core else nullcontext():
        status = run()
    if status == 130:  # a thread may be inside a kernel or the compiler, and would hold up the exit
        complain("stream-mincut: interrupted")
        os._exit(status)
    drop_unwritten()
    gc.freeze()
    sys.exit(status)
