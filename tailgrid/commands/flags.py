"""How flags are declared, and the flags of `classify`.

A flag has the name of the keyword argument that it sets.
"""

import argparse
import csv
import inspect
from collections.abc import Callable
from typing import Any, NoReturn, get_args

from tailgrid.stats.options import Decision, Distance, MarginKind, MethodName, Tail

Flags = dict[str, dict[str, Any]]


EITHER = argparse.BooleanOptionalAction


def flag(text: str, metavar: str | None = None, kind: Any = None, **more: Any) -> dict[str, Any]:
    """Give the arguments of `add_argument` for one flag."""
    given = {"help": text, "metavar": metavar, "type": kind, **more}
    return {name: value for name, value in given.items() if value is not None}


SEPARATOR = flag("one character, tab, or space for any run of blanks", "CHAR")
DECIMAL = flag("the decimal mark", "MARK", choices=[".", ","])
ENCODING = flag("the code page of text that is not Unicode", "NAME")
OVERWRITE: Flags = {"overwrite": flag("replace files that exist", action="store_true")}


class Parser(argparse.ArgumentParser):
    """Keeps to one line for an error, and knows the names of its flags."""

    def __init__(self, **settings: Any) -> None:
        # A flag that is added later must not break an abbreviation in someone's script.
        super().__init__(allow_abbrev=False, **settings)
        self.set_defaults(flags=set())

    def error(self, message: str, help_flag: str = "--help") -> NoReturn:
        """Exit with one line."""
        self.exit(2, f"{self.prog}: error: {message}; see {self.prog} {help_flag}\n")

    def parse_known_args(self, args: Any = None, namespace: Any = None) -> tuple[Any, list[str]]:
        """Refuse an unknown flag within its command, so that the error names that one's help."""
        parsed, unknown = super().parse_known_args(args, namespace)
        if unknown:
            self.error(f"unrecognized arguments: {' '.join(unknown)}", "--help-all")
        return parsed, unknown

    def add_flags(self, title: str, flags: Flags, of: Callable[..., Any] | None = None) -> Any:
        """Add a titled group of flags, whose help gives the defaults of the function `of`."""
        group = self.add_argument_group(title)
        defaults = inspect.signature(of).parameters if of else {}
        for name, settings in flags.items():
            if name in defaults and (default := defaults[name].default) is not None:
                settings = {**settings, "help": f"{settings['help']} (default: {default})"}
            group.add_argument(spelled(name), **settings)
        self.get_default("flags").update(flags)
        return group


def spelled(name: str) -> str:
    """Give the flag of a keyword argument."""
    return "--" + name.replace("_", "-")


def given(args: argparse.Namespace, flags: Flags) -> dict[str, Any]:
    """Give the flags that were set, so that the functions' own defaults hold for the rest."""
    return {name: value for name in flags if (value := getattr(args, name)) is not None}


def _one_or_list(text: str, kind: type[int] | type[float], expected: str) -> Any:
    try:
        return [kind(part) for part in text.split(",")] if "," in text else kind(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not {expected}") from None


def _extremes(text: str) -> Any:
    if text == "min-distance":
        return text
    return _one_or_list(text, int, "a count, a list such as 50,100 or min-distance")


def _penalties(text: str) -> Any:
    return _one_or_list(text, float, "a number, or a list such as 1,2,4")


def fraction(text: str) -> float:
    """Read a flag's value such as 0.05 or 5%."""
    try:
        return float(text.removesuffix("%")) / (100 if text.endswith("%") else 1)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a fraction like 0.05 or 5%") from None


def _pair(text: str) -> tuple[str, ...]:
    names = tuple(name.strip() for name in next(csv.reader([text]), []))
    if len(names) != 2:
        raise argparse.ArgumentTypeError(f"{text!r} is not two names with a comma, as in JPM,BAC")
    return names


PARTS: Flags = {
    "variables": flag(
        "give only these, with commas between; chi alone is far faster",
        "NAMES",
        lambda text: [name.strip() for name in text.split(",")],
    ),
    "pairs": flag(
        "classify only these, such as JPM,BAC KO,PEP", "X,Y", _pair, nargs="+", action="extend"
    ),
    "nearest": flag(
        "classify only each series' N partners of highest chi, as for a whole market", "N", int
    ),
    "min_overlap": flag(
        "with --nearest, the share of a series' rows that a partner must have too (default: 0.5)",
        "SHARE",
        fraction,
    ),
}

CLASSIFY: Flags = {
    "method": flag(
        "calibrated gives each class a probability; the others are the tests of Wang and Resnick, "
        "as printed or with automatic settings",
        choices=get_args(MethodName),
    ),
    "tail": flag(
        "which moves are extreme: lower for losses, upper for gains, abs for both; lower-upper "
        "sets one series' losses against the other's gains, to find hedges",
        choices=get_args(Tail),
    ),
    "margins": flag("how two series are made comparable", choices=get_args(MarginKind)),
    "k": flag(
        "how many of the largest values count as extreme: a number, a list such as 50,100, or "
        "min-distance (default: set by the number of rows)",
        "K",
        _extremes,
    ),
    "m": flag("the paper's resample size", "M", int),
    "k_m": flag("the paper's number of extremes in a resample", "K", int),
    "distance": flag("the paper's distance from a point to the cone", choices=get_args(Distance)),
    "replace": flag("draw the paper's resamples with replacement", action=EITHER),
    "n_boot": flag("number of resamples", "B", int),
    "level": flag("level of each test", "P", float),
    "penalty": flag(
        "lambda in the estimate of the support, or a list such as 1,2,4", "X", _penalties
    ),
    "support": {
        **flag("a fixed interval of angles to test", kind=float, nargs=2),
        "metavar": ("A", "B"),
    },
    "seed": flag("same seed, same result", "N", int),
    "eta_tolerance": flag("largest eta that counts as independent", "X", float),
    "spread_tolerance": flag("largest angular spread that counts as one ray", "X", float),
    "edge_tolerance": flag("largest share near the axes that counts as none", "X", float),
    "edge_width": flag("an angle within this of 0 or 1 counts as near an axis", "X", float),
    "decide": flag(
        "what gives the class (default: probability, unless the tests are tuned)",
        choices=get_args(Decision),
    ),
    "block": flag(
        "consecutive rows that are resampled together; 1 if rows are independent draws", "N", int
    ),
    "tile": flag("series on a side of one task's block of pairs", "N", int),
}
