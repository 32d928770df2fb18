"""The files that a command reads and writes, and the check that no output replaces an input."""

from argparse import Namespace
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path

from tailgrid._errors import TailgridError
from tailgrid.io.files import Location, expand
from tailgrid.store.locks import partial_of
from tailgrid.store.paths import StorePath, is_url, store_path

_INPUTS = ("paths", "groups", "holdings", "result", "scheduler_file")
"""The arguments, of any command, that name something to read."""


def protect_inputs(args: Namespace) -> None:
    """Raise if an output is an input, holds one or lies in one, under whatever name."""
    outputs = [(store_path(path), flag) for flag, path in _outputs(args).items() if path]
    if len(outputs) == 2 and _overlap(outputs[0][0], outputs[1][0]):
        raise TailgridError(f"-o and --report both lead to {outputs[0][0]}; choose another path")
    if not outputs:
        return
    for source, is_named in _inputs(args):
        for output, flag in outputs:
            # No reader takes a report for data just because it lies in a folder of inputs.
            if source.suffix in (".html", ".htm") and not is_named:
                continue
            if _overlap(source, output) or _overlap(source, partial_of(output)):
                raise TailgridError(
                    f"{flag} {output} would replace the input {source}; choose another path"
                )


def _outputs(args: Namespace) -> dict[str, str | None]:
    output, result = getattr(args, "output", None), getattr(args, "result", None)
    if result and not output:
        if is_url(result):
            raise TailgridError("for a result at a URL, name the report with -o NAME.html")
        return {"the report": str(Path(result).parent / f"{Path(result).stem}.html")}
    return {"-o": output, "--report": getattr(args, "report", None)}


def paths_of(args: Namespace) -> Iterator[str]:
    """Give each path that was typed, and each file here that an input stands for."""
    yield from filter(None, (getattr(args, name, None) for name in ("output", "report")))
    for path in _typed_inputs(args):
        yield path
        # A server that has just failed to answer is not asked again.
        if not is_url(path):
            yield from map(str, _files_of(path, args))


def _inputs(args: Namespace) -> Iterator[tuple[StorePath, bool]]:
    """Give each file that will be read, and whether the user named that very file."""
    for path in _typed_inputs(args):
        for file in _files_of(path, args):
            with suppress(TailgridError):
                yield store_path(file), file.name == Path(path).name


def _typed_inputs(args: Namespace) -> Iterator[str]:
    for argument in _INPUTS:
        given = getattr(args, argument, None) or []
        yield from [given] if isinstance(given, str) else given


def _files_of(path: str, args: Namespace) -> list[Location]:
    """List the files of a path, a folder or a pattern. The reader will say if there are none."""
    find: Callable[[str], list[Location]] = expand
    if args.command == "network":
        # Edge lists are also sought in subfolders. The import is slow, so only they pay for it.
        from tailgrid.io.edges.reading import find_files as find
    try:
        # In a chain such as simplecache::s3://bucket/a.csv, the last link is the file.
        return find(path.rpartition("::")[2] if is_url(path) else path)
    except TailgridError:
        return []


def _overlap(one: StorePath, other: StorePath) -> bool:
    return one.holds(other) or other.holds(one)
