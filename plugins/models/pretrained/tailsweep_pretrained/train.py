"""Train every vintage of model=pretrained on a panel of daily prices, and write the weights."""

import argparse
import sys
import warnings
from collections.abc import Sequence
from importlib.util import find_spec
from pathlib import Path

import numpy as np

import core
from core.plugin import InputError

from ._network import Layers
from ._samples import Samples

CUTOFFS = ("1999-12-31", "2004-12-31", "2009-12-31", "2013-12-31", "2017-11-10")
# With fewer, the network would learn its rows by heart.
FEWEST_ROWS = 100_000


def retrain(panel: str, out: Path, cutoffs: Sequence[np.datetime64], seed: int) -> None:
    if out.is_dir() or not out.parent.is_dir():
        raise InputError(
            f"The weights cannot be written to {out}. Name a file in a folder that exists."
        )
    with warnings.catch_warnings(action="ignore", category=core.TailsweepWarning):
        dataset = core.read(panel, assets="all")
    if any(asset.dates.dtype.kind != "M" for asset in dataset.assets):
        raise InputError(f"{panel} has no dates, and a vintage needs them. Add a column of dates.")
    failures = [f"{name} was left out: {cause}" for name, cause in dataset.failures.items()]
    print(*dataset.notes, *dataset.warnings, *failures, sep="\n")
    samples, cutoffs = Samples.of(dataset.assets, seed), sorted(set(cutoffs))
    if (rows := len(samples.known_at(cutoffs[0]))) < FEWEST_ROWS:
        raise InputError(
            f"{panel} has {rows:,} usable rows up to {cutoffs[0]}, and a vintage needs "
            f"{FEWEST_ROWS:,}. Give later --cutoffs, or more assets."
        )
    if find_spec("torch") is None:
        raise InputError("Training needs PyTorch. Install it with: pip install 'tailsweep[train]'")
    from ._training import train

    vintages = []
    for cutoff in cutoffs:
        print(f"Training on {len(samples.known_at(cutoff)):,} rows up to {cutoff}.", flush=True)
        vintages.append(train(samples, cutoff, seed))
    stacked = dict(zip(Layers._fields, map(np.stack, zip(*vintages, strict=True)), strict=True))
    with out.open("wb") as file:
        np.savez(file, allow_pickle=False, cutoffs=np.array(cutoffs), **stacked)
    print(f"Use them with model=pretrained model.weights={out}.")


def date(text: str) -> np.datetime64:
    return np.datetime64(text, "D")


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(f"python -m {__package__}.train", description=__doc__)
    parser.add_argument("panel", help="a file of many assets, as data.path takes it")
    parser.add_argument("out", type=Path, help="the file to write, such as weights.npz")
    cutoffs = [*map(date, CUTOFFS)]
    parser.add_argument(
        "--cutoffs", nargs="+", type=date, default=cutoffs, help="each vintage's last day"
    )
    parser.add_argument("--seed", type=int, default=0)
    try:
        retrain(**vars(parser.parse_args(arguments)))
    except InputError as error:
        sys.exit(str(error))


if __name__ == "__main__":
    main()
