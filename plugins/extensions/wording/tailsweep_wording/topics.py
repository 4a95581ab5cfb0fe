"""The topics of `View.says`. Each may be asked of a view that has the tables it speaks of."""

from collections.abc import Callable

from core.plugin import View

from . import books, filled, fits, forecasts, monitoring, positions, stress, sweeps

TOPICS: dict[str, Callable[[View], str]] = {
    "verdict": forecasts.verdict,
    "grounds": forecasts.grounds,
    "tested": forecasts.tested,
    "hits": forecasts.hits,
    "periods": forecasts.periods,
    "next": forecasts.next_heading,
    "next figures": forecasts.next_figures,
    "backtest in python": forecasts.backtest_in_python,
    "main tables": forecasts.main_tables,
    "ranked": sweeps.ranked,
    "top ranked": sweeps.top_ranked,
    "benchmark": sweeps.benchmark,
    "winner": sweeps.winner,
    "rivals": sweeps.rivals,
    **monitoring.TOPICS,
    "contributions": positions.contributions,
    "book": books.name,
    "particulars": books.particulars,
    "what if": books.what_if,
    "filled": filled.sentence,
    "stress": stress.headline,
    "shocks": stress.shocks,
    "worst day": stress.worst_day,
    "outcomes": fits.outcomes,
    "modelled": fits.modelled,
    "fit": fits.fit,
    "residuals": fits.residuals,
}
