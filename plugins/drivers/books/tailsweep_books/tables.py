"""The tables that say where a portfolio's next VaR and ES come from."""

import numpy as np
import pandas as pd

from core.plugin import Array, Asset, Book, Candidate, Forecasts, Job

from .breakdown import breakdown_of

# A portfolio's own past says little of today's once this share of its exposure has changed places.
_RESHUFFLED = 0.25
_RECENT_DAYS = 250


def book_tables(
    job: Job, asset: Asset, candidate: Candidate, forecasts: Forecasts
) -> dict[str, pd.DataFrame]:
    """Give the tables of the next forecast. There are none unless it was made from the members."""
    assert asset.book is not None
    if asset.measure == "money" and asset.tail == "upper":
        job.messages.warn(
            "A book's losses are in its lower tail, those of its shorts too. With tail=upper "
            "the figures are for the opposite of each position. Leave it out for your own."
        )
    if not forecasts.details:
        if not any(method.kind == "dependence" for method in candidate.methods()):
            _remark_on_own_returns(job, asset.book, candidate)
        return {}
    shares = breakdown_of(candidate, forecasts.details, np.array(job["levels"])).shares()
    tables = {"contributions": _contributions(job, asset, asset.book, forecasts, shares)}
    # Of a combination, the first component that has correlations gives them.
    owner = next((k for k in forecasts.details if k.endswith("correlation")), "")
    prefix = owner.removesuffix("correlation")
    details = {k.removeprefix(prefix): x for k, x in forecasts.details.items()}
    if "correlation" in details:
        tables["correlations"] = _correlations(asset, asset.book, details)
    return tables


def _contributions(
    job: Job, asset: Asset, book: Book, forecasts: Forecasts, shares: dict[str, Array]
) -> pd.DataFrame:
    units, position = asset.units, job["position"]
    exposures = book.exposures[-1] * units.sign * abs(position or 1.0)
    if units.measure != "money" and position is None:
        job.messages.note("Losses and exposures are for a position of 1. Set position for money.")
    var, es = (units.loss(x[-1], position or 1.0)[:, None] for x in (forecasts.var, forecasts.es))
    levels, names = job["levels"], [member.name for member in book.members]
    columns: dict[str, Array] = {
        "var_amount": shares["var"] * var,
        "es_amount": shares["es"] * es,
        "var_share": shares["var"],
        "es_share": shares["es"],
        "standalone_var_amount": shares["alone"] * var,
        "var_change_if_closed": (shares["without"] - 1) * var,
    }
    return pd.DataFrame(
        {
            "asset": np.tile(names, len(levels)),
            "level": np.repeat(levels, len(names)),
            # Adding zero turns -0.0 into 0.0.
            "exposure": np.tile(exposures, len(levels)) + 0.0,
            **{name: values.ravel() + 0.0 for name, values in columns.items()},
        }
    )


def _correlations(asset: Asset, book: Book, details: dict[str, Array]) -> pd.DataFrame:
    """Give in each row what was expected, at the close of its date, of the next day."""
    parts = []
    for key, values in details.items():
        kind, *members = key.split()
        if kind == "correlation":
            pair = " / ".join(book.members[int(i)].name for i in members) or "mean of all pairs"
            days = min(len(values), len(asset.dates))
            columns = {"date": asset.dates[-days:], "pair": pair, "correlation": values[-days:]}
            parts.append(pd.DataFrame(columns))
    return pd.concat(parts, ignore_index=True)


def _remark_on_own_returns(job: Job, book: Book, candidate: Candidate) -> None:
    job.messages.note(
        f"{candidate.family} models the portfolio's own returns. For each position's "
        "contribution, use a volatility model with a dependence, or quantile=auto."
    )
    recent = book.exposures[-_RECENT_DAYS:]
    gross = np.abs(recent).sum(axis=1, keepdims=True)
    mix = recent / np.where(gross > 0, gross, 1.0)
    moved = np.abs(mix - mix[-1]).sum(axis=1).mean() / 2
    if moved > _RESHUFFLED:
        job.messages.warn(
            f"Today's holdings differ from those of the last year by {moved:.0%} of the gross "
            f"exposure, and {candidate.family} knows only how the earlier ones did. A dependence "
            "forecasts today's."
        )
