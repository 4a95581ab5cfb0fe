"""Fit the model, then check each asset."""

from typing import Any

import numpy as np
import pandas as pd

import core
from core.plugin import Dataset, FitError, InputError, Messages, Units, resolve

from . import shapes
from .bootstrap import Bootstrap, as_one_law
from .checks import Battery

# Simulated days that the default number of draws may spend, over all assets.
_BUDGET = 1_500_000
# What a day counts for, under a law that declares itself too costly for the default sweep.
_COSTLY = 10


def diagnose(settings: dict[str, Any], lags: int, draws: int | None) -> core.Result:
    # The fit would say that these have no effect, and here they have one.
    own = {key: settings[key] for key in ("levels", "significance") if key in settings}
    of_fit = {key: value for key, value in settings.items() if key not in own}
    of_fit["tail"] = None
    result = core.fit(**of_fit)
    # The model is fitted to the series as it is. The tail says which end of the law to examine.
    result.config["tail"] = tail = settings.get("tail")
    if tail not in (None, "lower", "upper"):
        raise InputError(f"tail must be lower or upper, not {tail}.")
    if tail == "upper" or (result.config["position"] or 0) < 0:
        for facts in result.info["assets"]:
            facts["units"]["tail"] = "upper"
    if "orders" in result.tables:
        raise InputError(
            "diagnose checks one model. Give each key one value and leave out criterion; "
            "the fit command ranks several."
        )
    assets = {asset.name: asset for asset in core.read(**settings).assets}
    result.config |= {key: np.asarray(value, dtype=float).tolist() for key, value in own.items()}
    model, law = (resolve(kind, result.config[kind]) for kind in ("model", "distribution"))
    if draws is None:
        days = len(result.residuals) * (1 if law.in_default_sweep else _COSTLY)
        draws = next((n for n in (199, 99) if n * days <= _BUDGET), 39)
    if 1 / (draws + 1) > result.config["significance"]:
        enough = min(round(2 / result.config["significance"]), 10_000)
        result.warnings.append(
            f"With {draws} draws, KS against the fitted distribution cannot reject at this "
            f"significance. Set diagnose.draws={enough}."
        )
    result.command = result.config["command"] = "diagnose"
    result.config["diagnose"] = {"lags": lags, "draws": draws}

    several = "asset" in result.residuals
    by_asset = dict(list(result.residuals.groupby("asset"))) if several else {}
    parts: dict[str, list[pd.DataFrame]] = {}
    checked = []
    for facts in result.info["assets"]:
        name = facts["name"]
        residuals = by_asset[name] if several else result.residuals
        z = residuals["z"].to_numpy(float, copy=True)
        # The fit may have left out the test period.
        [asset] = Dataset([assets[name]]).until(residuals["date"].to_numpy()[-1]).assets
        try:
            prefix = f"{name}: " if several else ""
            tables = _examine(result, Bootstrap(model, law, asset, z), facts, prefix)
        except (InputError, FitError) as error:
            if not several:
                raise
            result.failures.append(f"{name}: {error}")
            continue
        checked.append(facts)
        for kind, table in tables.items():
            if several:
                table.insert(0, "asset", name)
            parts.setdefault(kind, []).append(table)
    if not checked:
        raise InputError(result.failures[-1])
    kept = {facts["name"] for facts in checked}
    fitted = {k: t[t["asset"].isin(kept)] if several else t for k, t in result.tables.items()}
    result.tables = {k: pd.concat(found, ignore_index=True) for k, found in parts.items()} | fitted
    result.info["assets"] = checked
    return result


def _examine(
    result: core.Result, bootstrap: Bootstrap, facts: dict[str, Any], prefix: str
) -> dict[str, pd.DataFrame]:
    """One asset's tables. Its conclusions go into `facts`."""
    config, asset, law, z = result.config, bootstrap.asset, bootstrap.law, bootstrap.z
    lags, draws = config["diagnose"]["lags"], config["diagnose"]["draws"]
    if len(z) < 5 * lags:
        raise InputError(
            f"{len(z):,} days are too few for {lags} lags. Set diagnose.lags={len(z) // 5} or less."
        )

    note = Messages(result).note

    def counted(distance: float, p_value: float, done: int) -> tuple[float, float]:
        if done < draws:
            result.warnings.append(
                f"{prefix}{draws - done} of {draws} bootstrap samples could not be fitted, and "
                "were left out."
            )
        return distance, p_value

    returns, units = asset.returns, Units(**facts["units"])
    battery = Battery(lags, config["significance"], units)
    battery.of_returns(returns)
    # A law with no shape is the normal one, which has been tested, or a kernel density.
    if law.parameters():
        scaled = returns / returns.std()
        battery.of_one_law(law, counted(*as_one_law(scaled, law, draws, config["seed"])))
    series = {"returns": returns, "absolute returns": abs(returns), "squared returns": returns**2}
    series = {battery.worded(name): values for name, values in series.items()}
    histograms = []
    rv = asset.columns.get("rv", np.empty(0))
    rv = rv[np.isfinite(rv)]
    if len(rv) >= 5 * lags and np.ptp(rv) > 0:
        if proxy := asset.caveats.get("rv"):
            facts["proxy"] = proxy
            note(proxy)
        series["log RV"] = np.log(rv)
        battery.of_log_rv(series["log RV"], bool(proxy))
        histograms += shapes.realized_histograms(rv)
    else:
        note("Checks of realized variance are left out where the data has too little, or none.")

    fitted = None
    if len(bootstrap.shape) > len(law.parameters()):
        note(
            f"The {law.name} distribution is a smoothed copy of the residuals, so KS against it is "
            "left out."
        )
    else:
        fitted = counted(*bootstrap.test(draws, config["seed"]))
        note(
            "The p-value of KS of the residuals against the fitted distribution is from "
            f"{draws} {bootstrap.method}."
        )
    battery.of_residuals(z)
    battery.of_law(z, law, bootstrap.shape, fitted)
    series |= {"residuals": z, "squared residuals": z**2}
    histograms.append(shapes.residual_histogram(z, law, bootstrap.shape))
    facts |= {"findings": battery.findings, "remedies": battery.remedies}
    return {
        "diagnostics": battery.table(),
        "descriptive": shapes.descriptive(returns),
        "autocorrelations": shapes.autocorrelations(series, lags),
        "histograms": pd.concat(histograms, ignore_index=True),
        "qq": shapes.quantiles(z, law, bootstrap.shape),
        "hit_rates": shapes.hit_rates(z, law, bootstrap.shape, config["levels"], units),
    }
