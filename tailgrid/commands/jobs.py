"""What each command does."""

from argparse import Namespace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

import tailgrid as tg
from tailgrid._errors import TailgridError
from tailgrid.commands import flags, summary
from tailgrid.commands.compute import progress, scheduler
from tailgrid.commands.console import Console
from tailgrid.data.returns import check_returns
from tailgrid.grid.settings import whole_number
from tailgrid.grid.stores import require_folder
from tailgrid.saving import check_target, in_memory, is_zarr, load, save

if TYPE_CHECKING:
    from distributed import Client

_DEMO = "tailgrid-demo"


def demo(args: Namespace, console: Console) -> None:
    """Classify a simulated market, and compare with what was planted."""
    if args.output is None:
        # The demo replaces its own files, but not a report that the user named.
        args.overwrite = args.overwrite or args.report is None or not Path(args.report).exists()
        args.output = f"{_DEMO}.zarr"
    args.report = args.report or str(Path(args.output).with_suffix(".html"))
    _check_outputs(args)
    returns = tg.simulate.market()
    console.say(f"Simulated {summary.extent(returns)}, in groups of all four classes.")
    with scheduler(args, console, processes=False) as client:
        result = _classify(returns, args, console, client)
    console.say(*summary.of_pairs(result, args.top))
    same = (result["dependence"] == tg.simulate.planted_classes(returns)).to_numpy()
    share = same[..., ~np.eye(returns.sizes["asset"], dtype=bool)].mean()
    console.say("", f"{share:.1%} of the pairs have the class that was planted.")
    _finish(result, args, console)


def screen(args: Namespace, console: Console) -> None:
    """Classify the series in tables."""
    _check_outputs(args)
    options = flags.given(args, flags.RETURNS)
    if args.kind != "prices" and (stray := sorted(options.keys() - {"check"})):
        raise TailgridError(f"{flags.spelled(stray[0])} applies only to --kind prices")
    grouping = flags.given(args, flags.GROUPS)
    if grouping and not args.groups:
        raise TailgridError(f"{flags.spelled(next(iter(grouping)))} needs --groups FILE")

    data = tg.read_table(args.paths, **flags.given(args, flags.TABLE))
    field = f", field {data.attrs['field']!r}" if "field" in data.attrs else ""
    console.say(f"Read {summary.extent(data)}{field}.")
    if data.sizes["asset"] < 2:
        raise TailgridError("there is only one series; give more files, or a table of several")
    data = _as_kind(data, args)
    if args.devolatilize:
        data = tg.devolatilize(data)
    if args.groups:
        with console.flags_starting("group_"):
            named = {name.removeprefix("group_"): value for name, value in grouping.items()}
            data = tg.add_groups(data, args.groups, **named)
    with scheduler(args, console, processes=False) as client:
        result = _classify(data, args, console, client)
    console.say(*summary.of_pairs(result, args.top))
    _finish(result, args, console)


def network(args: Namespace, console: Console) -> None:
    """Classify the degrees of a network, and say what that means for a model."""
    _check_outputs(args)
    edges = tg.read_edges(args.paths, **flags.given(args, flags.EDGES))
    with scheduler(args, console, processes=True) as client:
        if console.shows_progress:
            console.say("Counting degrees and reciprocity...")
        degrees = tg.degrees(edges, **flags.given(args, flags.DEGREES))
        console.say(
            f"Read {degrees.attrs['n_edges']:,} edges among {degrees.sizes['node']:,} nodes."
        )
        shares = tg.reciprocity(edges, by=args.by, freq=args.freq)
        by_series = [shares] * 2 if isinstance(shares, float) else shares[degrees["layer"].values]
        degrees = degrees.assign_coords(reciprocity=("degree", np.asarray(by_series)))
        result = _classify(degrees, args, console, client)
    if degrees.sizes["degree"] > 2:
        console.say(*summary.of_pairs(result, args.top))
    console.say(*summary.of_network(result, directed=bool(degrees.attrs["directed"])))
    _finish(result, args, console)


def report(args: Namespace, console: Console) -> None:
    """Write the report of a saved result."""
    result = load(args.result, lazy=True)
    path = args.output or Path(args.result).with_suffix(".html")
    _check_report(path, args.overwrite)
    with result:
        tg.write_report(result, path, title=args.title, overwrite=True)
    console.say(f"Report: {path}")


def _as_kind(data: xr.DataArray, args: Namespace) -> xr.DataArray:
    try:
        if args.kind == "prices":
            data = tg.log_returns(data, **flags.given(args, flags.RETURNS))
        elif args.kind == "returns" and args.check is not False:
            check_returns(data)
    except TailgridError as error:
        other = "returns" if args.kind == "prices" else "prices"
        raise TailgridError(
            f"{error} (if the file holds no {args.kind}, pass --kind {other} or --kind values)"
        ) from error
    return data


def _check_outputs(args: Namespace) -> None:
    whole_number("top", args.top, least=0)
    if args.output:
        check_target(args.output, overwrite=args.overwrite, resume=args.resume)
    elif args.resume:
        raise TailgridError("--resume needs the -o NAME.zarr of the run that stopped")
    if args.report:
        _check_report(args.report, args.overwrite or args.resume)


def _check_report(path: Path | str, overwrite: bool) -> None:
    path = Path(path)
    if path.suffix.lower() not in (".html", ".htm"):
        raise TailgridError(f"{path}: the name of a report must end in .html")
    require_folder(path)
    if path.exists() and not overwrite:
        raise TailgridError(f"{path} exists; choose another path or pass --overwrite")


def _classify(
    data: xr.DataArray, args: Namespace, console: Console, client: "Client | None"
) -> xr.Dataset:
    """Compute and save the result. One that was streamed comes back lazy, from its store."""
    result = tg.classify(data, **flags.given(args, flags.CLASSIFY))
    streams = bool(args.output) and is_zarr(Path(args.output))
    with progress(client, console):
        if not streams:
            result = in_memory(result)
        if args.output:
            save(result, args.output, overwrite=args.overwrite, resume=args.resume)
    return load(args.output, lazy=True) if streams else result


def _finish(result: xr.Dataset, args: Namespace, console: Console) -> None:
    if args.output:
        console.say("", f"Result: {args.output}")
    if args.report:
        tg.write_report(result, args.report, notes=console.notes, overwrite=True)
        console.say(f"Report: {args.report}")
