"""The public interface, read from the code. python -m tests.reference pins new names."""

import argparse
import inspect
from enum import Enum
from pathlib import Path

import tailgrid as tg
from tailgrid.accessor import TailgridAccessor
from tailgrid.commands.parser import build_parser
from tailgrid.grid.variables import VARIABLES

RELEASED = Path(__file__).with_name("public_api.txt")
MODULES = (tg, tg.stats, tg.simulate, tg.plot, tg.estimators)


def public():
    return {f"{m.__name__}.{name}": getattr(m, name) for m in MODULES for name in m.__all__}


def functions():
    return {name: thing for name, thing in public().items() if inspect.isfunction(thing)}


def bare_signature(function):
    parameters = inspect.signature(function).parameters.values()
    return inspect.Signature([p.replace(annotation=p.empty) for p in parameters])


def arguments(name, function):
    for position, p in enumerate(bare_signature(function).parameters.values()):
        yield f"{name}({p})" + (f" at {position}" if p.kind == p.POSITIONAL_OR_KEYWORD else "")


def flags():
    (commands,) = (a for a in build_parser()._actions if isinstance(a, argparse._SubParsersAction))
    for command, parser in commands.choices.items():
        for action in parser._actions:
            for flag in action.option_strings:
                choices = action.choices or [""]
                yield from (f"tailgrid {command} {flag} {choice}".strip() for choice in choices)


def promises():
    """One line for each thing that a program may rely on, so that additions change no line."""
    lines = [*public(), *flags()]
    for name, function in functions().items():
        lines += arguments(name, function)
    for name, method in vars(TailgridAccessor).items():
        if not name.startswith("_"):
            lines += arguments(f"Dataset.tailgrid.{name}", method)
    distance = tg.estimators.TailDistance
    lines += arguments("tailgrid.estimators.TailDistance", distance)
    lines += arguments("tailgrid.estimators.TailDistance.fit", distance.fit)
    for name, thing in public().items():
        if isinstance(thing, type) and issubclass(thing, Enum):
            lines += [f"{name}.{code.name} = {code.value}" for code in thing]
    for v in VARIABLES:
        # "both" is how the releases with two methods pinned a variable that each of those gave.
        both = ["both"] * ({"calibrated", "wang-resnick"} <= {*v.methods})
        lines += [f"variable {v.name} {v.dtype} {method}" for method in [*v.methods, *both]]
    return {*lines, *(f"model {name}" for name in tg.simulate.MODELS)}


def released():
    return set(RELEASED.read_text("utf-8").splitlines())


if __name__ == "__main__":
    RELEASED.write_text("\n".join(sorted(released() | promises())) + "\n", "utf-8")
