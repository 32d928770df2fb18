"""The ``tailgrid`` command."""

import atexit
import gc
import sys
from collections.abc import Sequence

from tailgrid._errors import TailgridError
from tailgrid.commands.console import Console
from tailgrid.commands.parser import build_parser
from tailgrid.commands.protect import paths_of, protect_inputs

_INTERRUPTED = 130


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command.

    Parameters
    ----------
    argv : sequence of str, optional
        The arguments, by default those of the process.

    Returns
    -------
    int
        The exit status: 0, or 1 after an error, or 130 after Ctrl-C.
    """
    if argv is None:
        _collect_less_garbage()
    args = build_parser().parse_args(argv)
    console = Console(args.flags, quiet=args.quiet, find_paths=lambda: paths_of(args))
    try:
        with console.showing_warnings():
            protect_inputs(args)
            args.run(args, console)
    except (TailgridError, OSError) as error:
        console.error(str(error))
        return 1
    except MemoryError:
        console.error(
            "out of memory; allow the process more, give it less data, or stream a large result "
            "with -o NAME.zarr"
        )
        return 1
    except KeyboardInterrupt:
        print("\ntailgrid: stopped; a run to .zarr goes on with --resume", file=sys.stderr)
        return _INTERRUPTED
    return 0


def _collect_less_garbage() -> None:
    """Spare a process that is the command's own from searching its libraries' objects for cycles.

    Python would do so several times as they load, and again on its way out: a sixth of a short run.
    """
    gc.freeze()
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)
