"""What the commands that classify share: their outputs, the run, and its printed findings."""

from argparse import Namespace
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

import xarray as xr

import tailgrid as tg
from tailgrid._arguments import checked_share, whole_number
from tailgrid._errors import TailgridError
from tailgrid.commands.compute import progress
from tailgrid.commands.console import Console
from tailgrid.commands.flags import CLASSIFY, OVERWRITE, PARTS, Flags, Parser, flag, given
from tailgrid.display import as_lines
from tailgrid.findings.run import RunFindings
from tailgrid.findings.wording import provenance
from tailgrid.grid.classify import classify
from tailgrid.store.paths import local_path, require_folder, store_path
from tailgrid.store.saving import check_target, compute, write

if TYPE_CHECKING:
    from distributed import Client


_CLUSTER: Flags = {
    "scheduler": flag("the address of a running dask scheduler", "ADDRESS"),
    "scheduler_file": flag("the file in which a running scheduler wrote its address", "PATH"),
    "workers": flag("start this many worker processes", "N", int),
    "memory_limit": flag("memory for each worker started, such as 2GiB", "SIZE"),
    "dashboard": flag(
        "where its dashboard listens (default: a free port on loopback)", "HOST:PORT"
    ),
}
TITLE: Flags = {"title": flag("the heading of the report", "TEXT")}
DIVERSIFIERS: Flags = {
    "diversifiers": flag(
        "also list up to 20 series with the least chi between them", action="store_true"
    )
}


def add_run_flags(parser: Parser) -> None:
    """Declare the flags for the outputs, the method and the cluster."""
    output = parser.add_flags(
        "output",
        {
            "report": flag("also write an HTML report", "PATH"),
            **OVERWRITE,
            "resume": flag("go on with a run to .zarr that was stopped", action="store_true"),
            "top": flag("pairs to list in the summary (default: 10)", "N", int, default=10),
        },
    )
    output.add_argument(
        "-o",
        "--output",
        metavar="PATH",
        help="a path or URL: .zarr or .nc; .csv or .parquet for a table of pairs",
    )
    parser.add_flags("method", CLASSIFY, of=classify)
    parser.add_flags("cluster", _CLUSTER)


def check_outputs(args: Namespace) -> None:
    """Refuse outputs that cannot be written, before any work is done."""
    whole_number("top", args.top, least=0)
    if args.output:
        check_target(store_path(args.output), overwrite=args.overwrite, resume=args.resume)
    elif args.resume:
        raise TailgridError("--resume needs the -o NAME.zarr of the run that stopped")
    if args.report:
        check_report(args.report, args.overwrite or args.resume)


def check_parts(args: Namespace) -> None:
    """Refuse flags that cannot go with asking for a part of the result."""
    if args.pairs and args.nearest is not None:
        raise TailgridError("--pairs and --nearest each choose the pairs; give only one")
    if args.min_overlap is not None:
        if args.nearest is None:
            raise TailgridError("--min-overlap needs --nearest N")
        checked_share("min_overlap", args.min_overlap)
    parts = list(given(args, PARTS))
    if args.report and parts:
        raise TailgridError(f"--report needs the whole result; leave it or --{parts[0]} out")


def check_report(path: Path | str, overwrite: bool) -> None:
    """Refuse a path that cannot take a report."""
    if Path(path).suffix.lower() not in (".html", ".htm"):
        raise TailgridError(f"{path}: the name of a report must end in .html")
    path = local_path(path)
    require_folder(path)
    if path.exists() and not overwrite:
        raise TailgridError(f"{path} exists; choose another path or pass --overwrite")


def classify_and_save(
    data: xr.DataArray, args: Namespace, console: Console, client: "Client | None", **parts: Any
) -> xr.Dataset:
    """Classify with the method's flags and any `parts`, compute, and save if -o was given."""
    options = given(args, CLASSIFY) | parts
    n = options.pop("nearest", None)
    result = tg.classify(data, **options) if n is None else tg.nearest(data, n, **options)
    return compute_and_save(result, args, console, client)


def compute_and_save(
    result: xr.Dataset, args: Namespace, console: Console, client: "Client | None"
) -> xr.Dataset:
    """Compute and save a lazy result. One that was streamed comes back lazy, from its store."""
    if console.notes:
        result = result.assign_attrs(warnings="\n".join(console.notes))
    with progress(client, console):
        if args.output:
            target = store_path(args.output)
            return write(result, target, overwrite=args.overwrite, resume=args.resume)
        return compute(result)


def check_title(args: Namespace) -> None:
    """Refuse a title that would head nothing."""
    if args.title is not None and not args.report:
        raise TailgridError("--title needs --report PATH")


def findings_of(
    result: xr.Dataset, data: xr.DataArray, args: Namespace, **more: Any
) -> RunFindings:
    """Give the findings that the terminal prints and any report shows. See `RunFindings`."""
    if args.report:
        from tailgrid.report.pages import ready_for_a_page

        # A result that is too large for a page still gets its summary, before `finish` says so.
        with suppress(TailgridError):
            result = ready_for_a_page(result)
    return RunFindings(result, data, through_time=bool(args.report), top=args.top, **more)


def print_findings(run: RunFindings, console: Console) -> None:
    """Print where the data came from, and then the findings."""
    if not console.is_quiet:
        facts = provenance(run.result, most_files=5)
        origin = [f"{name}: {fact}" for name, fact in facts.items()]
        console.say(*(["", *origin] if origin else []), *as_lines(run.sections()))


def finish(run: RunFindings, args: Namespace, console: Console, **options: Any) -> None:
    """Say where the result is, and write the report if one was asked for.

    The options are those of `page_of`.
    """
    if args.output:
        console.say("", f"Result: {args.output}")
    if console.has_cut_a_list and not args.report:
        if args.output and not args.output.lower().endswith(".csv"):
            console.say("Its attribute 'warnings' lists all that each warning concerns.")
        else:
            console.say("", "To keep the warnings' whole lists, save the result with -o NAME.nc.")
    if args.report:
        # This brings in bokeh and matplotlib.
        from tailgrid.report.pages import page_of, write_page

        options |= {"title": getattr(args, "title", None), "notes": console.notes}
        write_page(local_path(args.report), lambda: page_of(run, **options))
        console.say(f"Report: {args.report}")
