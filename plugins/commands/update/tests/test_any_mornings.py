"""Any sequence of mornings, revisions, splits, trades and repeats keeps the ledger's promises."""

import csv
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import Phase, seed, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, rule

import core

pytestmark = pytest.mark.filterwarnings("ignore::core.TailsweepWarning")

METHOD = {"model": "ewma", "distribution": "normal", "window": 100, "levels": [0.05]}
METHOD |= {"reporters": [], "n_jobs": 1}
MEMBERS = st.sampled_from("AB")
NEW_DAYS = st.sampled_from([1, 0, 2])


@seed(21)
class Mornings(RuleBasedStateMachine):
    """Each rule changes the files, lets some days pass, and updates."""

    def __init__(self):
        super().__init__()
        self.scratch = tempfile.TemporaryDirectory()
        self.root = Path(self.scratch.name)
        self.prices = pd.read_csv(Path(__file__).parent / "cases/book_day2.csv", index_col=0)
        self.rows, self.book = 130, {"A": 1000.0, "B": -500.0}
        self.cells, self.corrections = [], b""
        self.forecast(out=self.root / "risk")
        # What each forecast was first published for, in today's shares.
        self.published = {self.rows - 1: dict(self.book)}

    def teardown(self):
        self.scratch.cleanup()

    def forecast(self, shown=None, **settings):
        prices, holdings = self.root / "prices.csv", self.root / "holdings.csv"
        (self.prices[: self.rows] if shown is None else shown).to_csv(prices)
        pd.Series(self.book, name="quantity").rename_axis("symbol").to_csv(holdings)
        return core.forecast(prices, holdings=holdings, **METHOD, **settings)

    def update(self, days=0, shown=None):
        self.rows += days
        expected, result = self.forecast(shown).next, core.update(self.root / "risk")
        np.testing.assert_allclose(result.next[["var", "es"]], expected[["var", "es"]], rtol=1e-8)
        assert result.next["as_of"][0] == expected["as_of"][0] and not result.failures
        for row in range(129, self.rows):
            self.published.setdefault(row, dict(self.book))
        self.check_files()
        if shown is None and self.rows > 130:
            moves = self.prices[["A", "B"]].diff().shift(-1)[129 : self.rows - 1].to_numpy()
            profits = (moves * pd.DataFrame(self.published).T[:-1].to_numpy()).sum(axis=1)
            np.testing.assert_allclose(result.forecasts["return"], profits, atol=1e-4)
            assert result.record["hits"][0] == (profits < result.ledger["var"][:-1]).sum()

    def check_files(self):
        cells = list(csv.reader((self.root / "risk/ledger.csv").read_text().splitlines()))
        assert [row[0] for row in cells[1:]] == list(self.prices.index[129 : self.rows])
        for old, new in zip(self.cells, cells, strict=False):
            assert all(a in ("", b) for a, b in zip(old, new, strict=True))
        file = self.root / "risk/corrections.csv"
        corrections = file.read_bytes() if file.exists() else b""
        assert corrections.startswith(self.corrections)
        self.cells, self.corrections = cells, corrections

    def refused(self, cause, shown=None):
        self.forecast(shown)
        with pytest.raises(core.InputError, match=cause):
            core.update(self.root / "risk")

    @rule(days=NEW_DAYS)
    def morning(self, days):
        self.update(days)

    @rule(name=MEMBERS, ago=st.integers(1, 3), factor=st.sampled_from([0.94, 1.01]), days=NEW_DAYS)
    def revision(self, name, ago, factor, days):
        self.prices.loc[self.prices.index[self.rows - ago], name] *= factor
        self.update(days)

    @rule(name=MEMBERS, factor=st.sampled_from([10, -1, 0.5]), days=NEW_DAYS)
    def trade(self, name, factor, days):
        self.book[name] *= factor
        self.update(days)

    @rule(name=MEMBERS, ratio=st.sampled_from([2, 0.25]), days=NEW_DAYS)
    def split(self, name, ratio, days):
        self.prices[name] /= ratio
        self.refused("split")
        for book in (self.book, *self.published.values()):
            book[name] *= ratio
        self.update(days)

    @rule(name=MEMBERS)
    def slipped_decimal(self, name):
        shown = self.prices[: self.rows + 1].copy()
        shown.loc[shown.index[-1], name] /= 10
        self.refused("held back", shown)

    @rule(name=MEMBERS, days=NEW_DAYS)
    def late_price(self, name, days):
        shown = self.prices[: self.rows + 1].copy()
        shown.loc[shown.index[-1], name] = np.nan
        self.update(1, shown)
        self.update(days)


TestMornings = Mornings.TestCase
TestMornings.settings = settings(phases=[Phase.generate], max_examples=3, stateful_step_count=7)
