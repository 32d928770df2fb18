"""Run benchmarks and print their tables: python -m tests.benchmarks [--write] [NAME ...]."""

import argparse
from importlib import import_module

from tests.benchmarks.pages import fill, markdown

NAMES = ["kernels", "scaling", "startup", "reading", "large", "accuracy", "stocks"]


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.benchmarks")
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"any of {', '.join(NAMES)}")
    parser.add_argument("--write", action="store_true", help="put the tables into the docs")
    args = parser.parse_args()
    if unknown := set(args.names) - set(NAMES):
        parser.error(f"no benchmark is called {unknown.pop()}")
    for name in args.names or NAMES:
        for title, rows in import_module(f"tests.benchmarks.{name}").tables():
            print(f"{title}\n\n{markdown(rows)}\n", flush=True)
            if args.write:
                fill(title, markdown(rows))


if __name__ == "__main__":
    main()
