"""Refuse a command whose output would replace one of its own inputs."""

from argparse import Namespace
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path

from tailgrid._errors import TailgridError
from tailgrid.io.locations import Location, expand
from tailgrid.store.locks import partial_of
from tailgrid.store.paths import StorePath, is_url, store_path

_INPUTS = ("paths", "groups", "holdings", "result", "scheduler_file")
"""The arguments, of any command, that name something to read."""


def protect_inputs(args: Namespace) -> None:
    """Raise if an output is an input, holds one or lies in one, under whatever name."""
    outputs = [(store_path(path), flag) for flag, path in _outputs(args).items() if path]
    if len(outputs) == 2 and _overlap(outputs[0][0], outputs[1][0]):
        raise TailgridError(f"-o and --report both lead to {outputs[0][0]}; choose another path")
    for source, is_named in _inputs(args) if outputs else ():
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


def _inputs(args: Namespace) -> Iterator[tuple[StorePath, bool]]:
    """Give each file that will be read, and whether the user named that very file."""
    find: Callable[[str], list[Location]] = expand
    if "file_column" in args:
        # Edge lists are also sought in subfolders. The import is slow, so only they pay for it.
        from tailgrid.io.edges.paths import find_files as find
    for argument in _INPUTS:
        given = getattr(args, argument, None) or []
        for path in [given] if isinstance(given, str) else given:
            # The reader itself will say what is wrong with an input.
            with suppress(TailgridError):
                # In a chain such as simplecache::s3://bucket/a.csv, the last link is the file.
                for file in find(path.rpartition("::")[2] if is_url(path) else path):
                    yield store_path(file), file.name == Path(path).name


def _overlap(one: StorePath, other: StorePath) -> bool:
    return one.holds(other) or other.holds(one)
