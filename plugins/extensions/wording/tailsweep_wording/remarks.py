"""Notes and warnings on how to read a job's forecasts."""

from collections.abc import Mapping, Sequence
from typing import Any

from core import Result
from core.plugin import Asset, Dataset, View, day, installed

from .phrases import has

# Exchanges close on different holidays, so an asset may lack the last few days.
_HOLIDAY_ROWS = 3
_NOISY_SIMULATION = 0.05
_METHOD_KEYS = ("model", "distribution", "quantile", "grid", "by_asset")


def on_settings(result: Result, settings: Mapping[str, Any]) -> None:
    """Say where the user's settings, or their absence, do what might not be expected."""
    if result.command == "run" and not any(map(settings.get, _METHOD_KEYS)):
        method = next(iter(View.of(result).assets.values())).candidate.rpartition(",")[0]
        result.notes.append(
            f"No method was named, so this tests {method}. The forecast command has another "
            "default: to test that one, add quantile=auto."
        )
    if (chosen := settings.get("reporters")) is not None:
        off = (
            n for n, cls in installed("reporter").items() if cls.writes_files and n not in chosen
        )
        given = ((f"{n}.{key}", value) for n in off for key, value in settings.get(n, {}).items())
        if idle := [key for key, value in given if value is not None]:
            result.notes.append(f"{', '.join(idle)} had no effect, as that reporter is off.")


def on_assigned(result: Result, settings: Mapping[str, Any], dataset: Dataset) -> None:
    """Say which assets have a method of their own, and warn of a name that matches none."""
    if names := dict.fromkeys(str(block["asset"]) for block in settings.get("by_asset") or ()):
        read = {*(asset.name for asset in dataset.assets), *dataset.failures}
        result.warnings += [
            f"by_asset names {name}, which was not read." for name in names if name not in read
        ]
        result.notes.append(f"by_asset chooses the method of {', '.join(names)}.")


def on_position(result: Result) -> None:
    """Say what the amounts of money are amounts of, where that is not plain."""
    view = next(iter(View.of(result).assets.values()))
    if (position := view["position"]) is None:
        return
    if position > 0 and view.units.tail == "upper":
        result.notes.append(f"The amounts are what a short of {position:,.10g} loses in a rise.")
    if view.units.measure == "change":
        result.notes.append(
            f"The amounts assume that a change of 1 is worth {abs(position):,.10g}."
        )


def on_method(result: Result) -> None:
    """Say what each asset's method does not forecast, and if its window is short for the level."""
    notes, warnings, level = [], [], result.next["level"].min()
    # Of the assets that share a method, the one with the fewest days speaks for all.
    views = sorted(View.of(result).assets.values(), key=lambda view: -view.facts["days"])
    for view in {view.candidate: view for view in views}.values():
        chosen = dict(word.partition("=")[::2] for word in view.facts["overrides"])
        figures = {"ES": view.table("next").get("es"), "PIT": view.table("forecasts").get("pit")}
        if lacking := [part for part, x in figures.items() if x is not None and x.isna().all()]:
            notes.append(f"{chosen['quantile']} forecasts no {' and no '.join(lacking)}.")
        days, window = view.facts["days"], chosen["window"]
        size = min(int(window), days) if window.isdigit() else days
        size //= view["horizon"] if chosen.get("horizon_method") == "aggregate" else 1
        if size * level < 1.5:
            warnings.append(
                f"A window of {size:,} outcomes is short for a {view.var_level(level)} VaR: the "
                "forecast extrapolates a fitted distribution, or stops near the worst outcome. Use "
                "a longer window."
            )
    result.notes += dict.fromkeys(notes)
    result.warnings += dict.fromkeys(warnings)


def on_precision(result: Result) -> None:
    """Say how far simulation blurs each next forecast."""
    whole = View.of(result)
    if any("var_simulation_error" in table for table in result.tables.values()):
        for view in whole.assets.values():
            _on_simulation(view.answer, "the")
            if view.answer is not view:
                _on_simulation(view, "the top-ranked model's")


def _on_simulation(view: View, whose: str) -> None:
    table = view.table("next")
    if not has(table, "var_simulation_error"):
        return
    in_var, in_es = ((table[f"{x}_simulation_error"] / table[x].abs()).max() for x in ("var", "es"))
    text = (
        f"With {view['paths']:,} paths, the simulation's standard error is up to {in_var:.1%} of "
        f"{whose} next VaR and {in_es:.1%} of {whose} next ES."
    )
    if max(in_var, in_es) > _NOISY_SIMULATION:
        asset = f"{view.facts['name']}: " if view.has_several_assets else ""
        view.result.warnings.append(f"{asset}{text} Raise paths.")
    elif not view.has_several_assets:
        view.result.notes.append(text)


def on_early_ends(result: Result, assets: Sequence[Asset]) -> None:
    latest = max((asset.dates for asset in assets), key=lambda dates: dates[-1])
    if early := [a for a in assets if (latest > a.dates[-1]).sum() > _HOLIDAY_ROWS]:
        ends = ", ".join(f"{asset.name} on {day(asset.dates[-1])}" for asset in early[:5])
        more = f" and {len(early) - 5:,} more" if len(early) > 5 else ""
        result.warnings.append(
            f"The data goes on to {day(latest[-1])}, but some assets end earlier: {ends}{more}."
            " Each next forecast is from the asset's own last day."
        )
