"""The page and the terminal tell a book's story in the same order, and in the same words."""

import html
import re

import numpy as np
import pandas as pd
import pytest

import core
from core.plugin import resolve
from tailsweep_html.page import render

pytestmark = pytest.mark.filterwarnings("ignore::core.TailsweepWarning")

QUICK = {"model": "ewma", "window": 250, "levels": [0.01], "n_jobs": 1}


@pytest.fixture(scope="module")
def prices(sp500_prices):
    moves = sp500_prices["Adj Close"]["2007":"2009"].pct_change().fillna(0)
    levels = {n: (1 + k * moves).cumprod() for n, k in {"A": 2, "B": 0.5, "M": 1}.items()}
    table = pd.DataFrame(levels)
    return 100 * table / table.iloc[-1]


def texts(result):
    page = render(result, 0)[0].partition("<body>")[2]
    page = html.unescape(re.sub(r"<[^>]+>", " ", page))
    return [" ".join(text.split()) for text in (page, str(result))]


def in_order(text, *parts):
    places = [text.index(part) for part in parts]
    return places == sorted(places)


def test_a_book_opens_with_its_facts_and_then_the_answer(prices):
    result = core.forecast(prices, holdings={"A": 1000}, **QUICK)
    facts = {"name": "Alpha <Fund>", "currency": "EUR", "net_assets": 250_000.0, "cash": None}
    result.info["assets"][0]["book"] = facts | {"what_if": {"M": -800}}
    result.next["var_of_net_assets"], result.next["es_of_net_assets"] = 0.0123, 0.0234
    amounts = {"var_before": 9100, "var_after": 5200, "es_before": 9900, "es_after": 6100}
    result.tables["what_if"] = pd.DataFrame([{"level": 0.01, **amounts}])
    trade = "Selling 800 M lowers the 99% VaR from EUR 9,100 to EUR 5,200."
    page, terminal = texts(result)
    for text in (page, terminal):
        assert in_order(text, "Alpha <Fund>", "EUR 250,000", "2009-12-31", "1.23%", trade, "3,800")
    assert f"a loss of EUR {-result.next['var'][0]:,.0f} (1.23% of net assets)" in page
    assert in_order(page, trade, "Data and settings", "python -m core")


def test_a_stress_test_opens_with_the_stress_and_states_each_shock(prices):
    shocks = {"crash": {"M": -0.2}, "rally": {"A": 0.05}, "both": {"A": -0.1, "all": 0.025}}
    command = resolve("command", {"name": "stress", "shocks": shocks})
    result = command.execute(
        {"data": {"path": prices, "holdings": {"A": 10, "B": 10}}, **QUICK}, []
    )
    for text in texts(result):
        assert in_order(
            text,
            "“crash”, the worst of the 3 named scenarios, today's positions would lose 500.",
            "M falls by 20%, and every position follows",
            "A rises by 5%, and every other position stands still.",
            "A falls by 10%, and every other position rises by 2.5%.",
            "day after 2009-12-31",
        )


@pytest.mark.parametrize(("shares", "share", "warned"), [(100, "25%", True), (1, "0.5%", False)])
def test_the_answer_says_what_rests_on_filled_days(prices, shares, share, warned):
    late = prices.assign(B=prices["B"].where(np.arange(len(prices)) > len(prices) // 2))
    result = core.forecast(late, holdings={"A": 100, "B": shares}, **QUICK)
    for text in texts(result):
        assert f"missing prices were estimated for {share} of today's exposure" in text
    assert any("has estimated prices" in text for text in result.warnings) == warned
    # B makes a quarter of the moves of A, and is assumed to make 1.41 times them.
    assert any("0.18 times as volatile" in text for text in result.warnings) == warned


def test_a_backtest_on_filled_days_and_a_price_that_came_back_are_warned_of(prices):
    holed = prices.copy()
    holed.iloc[-200:-3, 1] = np.nan
    result = core.run(holed, holdings={"A": 1, "B": 1}, refit=250, backtests=["kupiec"], **QUICK)
    assert any(
        "of the exposure in the backtest has no real price" in text for text in result.warnings
    )
    assert any("B came back on 2009-12-29" in text for text in result.warnings)
