"""The three papers' experiments, our figures beside theirs, as Markdown: python -m tests.bench.papers [NAME ...]"""

import argparse
import importlib

import pytest

# Each name's module and title.
EXPERIMENTS = {
    "engines": ("thesis_engines", "Thesis chapters 3 and 4: FD002"),
    "modes": ("thesis_modes", "Thesis chapter 5: XJTU-SY"),
    "ghasemi": ("ghasemi", "Ghasemi's design: FD002"),
    "abid": ("abid", "Abid's nine engines: FD001"),
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"any of {', '.join(EXPERIMENTS)} (default: all)")
    names = parser.parse_args().names
    for name in set(names) - set(EXPERIMENTS):
        parser.error(f"unknown experiment '{name}'; choose from {', '.join(EXPERIMENTS)}")
    try:
        for name in names or EXPERIMENTS:
            module, title = EXPERIMENTS[name]
            figures = importlib.import_module(f"tests.bench.{module}").markdown()
            print(f"## {title}\n\n{figures}\n", flush=True)
    except pytest.skip.Exception as missing:
        raise SystemExit(str(missing)) from None


if __name__ == "__main__":
    main()
