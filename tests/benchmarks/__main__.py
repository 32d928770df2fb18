"""Run benchmarks and print their tables: python -m tests.benchmarks [--write] [NAME ...]."""

import argparse
import subprocess
import sys
from importlib import import_module

from tests.benchmarks.pages import fill, markdown

NAMES = [
    *[
        "accuracy",
        "methods",
        "resolution",
        "errors",
        "stocks",
        "repeats",
        "real_pairs",
        "portfolios",
        "proxies",
        "findings",
        "networks",
        "layers",
        "pictures",
    ],
    *["kernels", "lazy", "release", "scaling", "startup", "reading", "large", "verifying"],
    "market",
]


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.benchmarks")
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"any of {', '.join(NAMES)}")
    parser.add_argument("--write", action="store_true", help="put the tables into the docs")
    args = parser.parse_args()
    if unknown := set(args.names) - set(NAMES):
        parser.error(f"no benchmark is called {unknown.pop()}")
    names = args.names or NAMES
    if len(names) > 1:
        # Each gets a process of its own, so that none inherits another's memory or settings.
        for name in names:
            line = [sys.executable, "-m", "tests.benchmarks", name, *["--write"] * args.write]
            subprocess.run(line, check=True)
        return
    for title, rows in import_module(f"tests.benchmarks.{names[0]}").tables():
        print(f"{title}\n\n{markdown(rows)}\n", flush=True)
        if args.write:
            fill(title, markdown(rows))


if __name__ == "__main__":
    main()
