"""Walk a panel model through many assets, and hand each asset its own signals."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from core.plugin import Array, Asset, Dataset, FitError, Panel, PanelModel


def with_signals(model: PanelModel, assets: Sequence[Asset]) -> Dataset:
    """Give the assets with the model's signals. Those of a portfolio go to its members."""
    if (book := assets[0].book) is not None:
        learnt = with_signals(model, book.members)
        return replace(
            learnt, assets=[replace(assets[0], book=replace(book, members=learnt.assets))]
        )
    panel = Panel.of(assets)
    if len(assets) < model.fewest_assets or len(panel.dates) < model.schedule[0]:
        return Dataset(assets)
    signals, failures = _walk(model, panel)
    if signals is None:
        return Dataset(
            assets, (), [f"{model.name} could not learn from these assets: {failures[-1]}."]
        )
    signalled = []
    for column, asset in enumerate(assets):
        rows = np.searchsorted(panel.dates, asset.dates)
        own = {name: _filled(values[rows, column]) for name, values in signals.items()}
        signalled.append(replace(asset, signals={**asset.signals, repr(model): own}))
    warnings = [
        f"{model.name} kept its last good coefficients, or started late, after "
        f"{len(failures)} of its refits on all assets failed: {cause}."
        for cause in failures[-1:]
    ]
    return Dataset(signalled, (), warnings)


def _walk(model: PanelModel, panel: Panel) -> tuple[dict[str, Array] | None, list[str]]:
    """Give the signals, or None if every refit failed, and the cause of each refit that did.

    Refits count from the panel's first day, so later data never changes an earlier signal.
    """
    (fewest, most, every), (days, assets) = model.schedule, panel.returns.shape
    signals: dict[str, Array] = {}
    state, has_learnt, failures = None, False, []
    for origin in range(fewest, days + 1, every):
        first, stop = max(origin - most, 0), min(origin + every - 1, days)
        with np.errstate(all="ignore"):
            try:
                state, has_learnt = model.learn(panel.rows(first, origin), state), True
            except (FitError, ArithmeticError, np.linalg.LinAlgError) as error:
                failures.append(str(error))
            found = model.signals(state, panel.rows(first, stop)) if has_learnt else {}
        for name, values in found.items():
            if values.shape != (stop - first, assets):
                raise ValueError(f"{model.name} must shape its signal '{name}' as (days, assets)")
            if name not in signals:
                signals[name] = np.full((days, assets), np.nan)
            # What is learnt up to the eve of the origin is known from that eve's close.
            signals[name][origin - 1 : stop] = values[origin - 1 - first :]
    return signals if has_learnt else None, failures


def _filled(values: Array) -> Array:
    """Give each gap the value before it, since NaN may only lead a column."""
    known = np.where(np.isnan(values), 0, np.arange(len(values)))
    return values[np.maximum.accumulate(known)]
