"""The ``tailgrid`` command."""

import sys
from collections.abc import Sequence

from tailgrid._errors import TailgridError
from tailgrid.commands.console import Console
from tailgrid.commands.parser import build_parser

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
        The exit status: 0, or 1 after an error.
    """
    args = build_parser().parse_args(argv)
    console = Console(args.flags, quiet=args.quiet)
    try:
        with console.showing_warnings():
            args.run(args, console)
    except (TailgridError, OSError) as error:
        console.error(str(error))
        return 1
    except MemoryError:
        console.error("out of memory; stream the result with -o NAME.zarr, or use a smaller --tile")
        return 1
    except KeyboardInterrupt:
        print("\ntailgrid: stopped; a run to .zarr goes on with --resume", file=sys.stderr)
        return _INTERRUPTED
    return 0
