"""``tailgrid demo``."""

from argparse import Namespace
from pathlib import Path

import numpy as np

import tailgrid as tg
from tailgrid.commands.compute import scheduler
from tailgrid.commands.console import Console
from tailgrid.commands.flags import Parser
from tailgrid.commands.run import (
    add_run_flags,
    check_outputs,
    classify_and_save,
    findings_of,
    finish,
    print_findings,
)
from tailgrid.commands.screen_inputs import size_in_words
from tailgrid.result.classes import has_opposite_tails, method_of

_DEMO = "tailgrid-demo"


def add_flags(parser: Parser) -> None:
    """Declare the arguments of the command."""
    add_run_flags(parser)


def run(args: Namespace, console: Console) -> None:
    """Classify a simulated market, and compare with what was planted."""
    if args.output is None:
        # The demo replaces its own files, but not a report that the user named.
        args.overwrite = args.overwrite or args.report is None or not Path(args.report).exists()
        args.output = f"{_DEMO}.zarr"
    args.report = args.report or str(Path(args.output).with_suffix(".html"))
    check_outputs(args)
    returns = tg.simulate.market()
    size = size_in_words(returns.sizes["asset"], returns.get_index("time"))
    console.say(f"Simulated {size}, in groups of all four classes.")
    with scheduler(args, console, processes=False) as client:
        result = classify_and_save(returns, args, console, client)
    findings = findings_of(result, returns, args)
    print_findings(findings, console)
    # The classes were planted in the same tail of both series.
    if not has_opposite_tails(result):
        planted, note = tg.simulate.planted_classes(returns), ""
        if not method_of(result).finds_independence:
            planted, note = planted.clip(min=tg.Dependence.WEAK), ", with independent as weak"
        same = (result["dependence"] == planted).to_numpy()
        share = same[..., ~np.eye(returns.sizes["asset"], dtype=bool)].mean()
        console.say("", f"{share:.1%} of the pairs have the class that was planted{note}.")
    finish(findings, args, console)
