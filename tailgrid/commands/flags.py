"""How flags are declared. A flag has the name of the keyword argument that it sets."""

import argparse
import inspect
from collections.abc import Callable
from typing import Any, NoReturn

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

    def error(self, message: str) -> NoReturn:
        """Exit with one line."""
        self.exit(2, f"{self.prog}: error: {message}; see {self.prog} --help\n")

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
