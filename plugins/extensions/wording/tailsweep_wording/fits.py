"""Sentences about the series that was modelled, a fit to it, and its residuals."""

from core.plugin import View


def outcomes(view: View) -> str:
    """Name what the series holds."""
    return {"change": "changes", "money": "profit and loss"}.get(view.units.measure, "returns")


def modelled(view: View) -> str:
    """Name what parameters and likelihoods refer to."""
    units = view.units
    series = "percent returns" if units.is_return else outcomes(view)
    series += f" in {units.name}" if units.name else ""
    series += "" if units.is_return or units.scale == 1 else f", times {units.scale:g}"
    # `diagnose` looks at the upper tail too, but of the series as it is.
    is_mirrored = units.tail == "upper" and view.result.command != "diagnose"
    return f"{series}, with the sign reversed" if is_mirrored else series


def fit(view: View) -> str:
    """Say what a fit shows, and what it does not."""
    orders = view.table("orders")
    days = "training period" if view["fit_on"] == "training" else "whole sample"
    text = f"The fit is to the {days}, so it says nothing of how well the model forecasts."
    if len(orders) < 2:
        return text
    criterion = view.facts.get("criterion", "bic")
    lead = orders[criterion].iloc[1] - orders[criterion].iloc[0]
    close = ", which is too little to tell them apart" if lead < 2 else ""
    return (
        f"It is the best of {len(orders):,} by {criterion.upper()}, {lead:,.1f} ahead of the "
        f"next{close}. {text}"
    )


def residuals(view: View) -> str:
    if view.facts:
        found = "misspecification" if view.facts.get("remedies") else "no misspecification"
        return f"The residuals show {found} of {view.candidate or 'the model'}."
    faulty = [bool(own.facts.get("remedies")) for own in view.assets.values()]
    return f"The residuals show misspecification for {sum(faulty):,} of {len(faulty):,} assets."
