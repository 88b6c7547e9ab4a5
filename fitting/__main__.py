"""Refit the engine's models: `python -m fitting [MODEL...]`."""

import argparse
from collections.abc import Callable
from importlib import import_module

MODELS = ("networks", "daf", "reliability", "main_wave")


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m fitting", description=__doc__)
    parser.add_argument("models", nargs="*", metavar="MODEL", help=f"of {', '.join(MODELS)}")
    models = parser.parse_args().models or MODELS
    if unknown := set(models) - set(MODELS):
        parser.error(f"there is no model {', '.join(sorted(unknown))}")
    # Each learns from what those before it give.
    for model in (model for model in MODELS if model in models):
        print(f"Fitting {model}", flush=True)
        refit: Callable[[], None] = import_module(f"fitting.{model}").refit
        refit()


if __name__ == "__main__":
    main()
