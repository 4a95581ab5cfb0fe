from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import mean_pinball_loss

import core
from core._config.grid import swept
from core._config.settings import Settings
from core.plugin import ResidualQuantile, installed

QUICK = {"backtests": [], "refit": 100, "n_jobs": 1}


def grid(**settings):
    return swept(Settings.parse(settings))[0]


def test_with_nothing_named_it_covers_the_installed_models():
    cheap = {name for name, model in installed("model").items() if model.in_default_sweep}
    candidates = grid()
    assert {c.model.name for c in candidates if c.model} == cheap
    assert {c.window for c in candidates} == {500, 1000}
    assert "historical" in {c.quantile.name for c in candidates}


def test_one_value_pins_a_list_sets_an_axis_and_the_rest_takes_the_plugins_grid():
    chosen = {"distribution": "t", "quantile": "parametric", "window": 1000}
    found = grid(model="garch", **chosen, **{"model.p": [1, 2, 3]})
    assert {(c.model.p, c.model.q) for c in found} == {(p, q) for p in (1, 2, 3) for q in (1, 2)}
    assert [c.model.ar for c in grid(model={"name": "gjr", "ar": [1, 2]}, **chosen)] == [(1, 2)]
    lags = grid(model={"name": "gjr", "ar": [[1], [1, 2]]}, **chosen)
    assert [c.model.ar for c in lags] == [(1,), (1, 2)]


def test_parts_that_cannot_matter_make_no_duplicates():
    chosen = {"model": {"name": "ewma", "decay": 0.94}, "distribution": ["normal", "t"]}
    found = grid(quantile=["parametric", "empirical"], window=500, **chosen)
    assert [c.distribution and c.distribution.name for c in found] == ["normal", "t", None]


def test_naming_a_model_picks_its_block_and_other_settings_overwrite():
    blocks = [{"model": "gjr", "window": [300, 400]}, {"model": {"name": "ewma", "decay": 0.9}}]
    assert len(grid(grid=blocks)) == 3
    (only,) = grid(grid=blocks, model="ewma", window=250)
    assert (only.model.decay, only.window) == (0.9, 250)


def test_a_huge_grid_is_refused():
    with pytest.raises(core.InputError, match="limit is 20,000"):
        grid(window=range(100, 1100), refit=range(1, 1000))


def test_scores_are_those_of_separate_runs_on_the_same_days(sp500):
    fixed = {"levels": 0.05, "scorer": "pinball", "quantile": "parametric", **QUICK}
    result = core.sweep(sp500, model=["gjr", "ewma"], distribution="t", **fixed)
    board, facts = result.leaderboard, result.info["assets"][0]
    assert board["validation_score"].is_monotonic_increasing
    tested = board[board["test_score"].notna()]
    assert list(tested.index) == list(board.drop_duplicates("model").index)

    def pinball(row, data, start):
        model = {"name": row["model"]}
        model |= {"decay": row["model.decay"]} if row["model"] == "ewma" else {}
        days = core.run(data, model=model, window=row["window"], split={"test": start}, **fixed)
        days = days.forecasts
        return mean_pinball_loss(days["return"], days["var_0.05"], alpha=0.05)

    before_test = sp500[: facts["validation"]["last"]]
    for _, row in tested.iterrows():
        assert row["test_score"] == pytest.approx(pinball(row, sp500, facts["test"]["first"]))
        first = facts["validation"]["first"]
        assert row["validation_score"] == pytest.approx(pinball(row, before_test, first))


def test_impossible_candidates_are_dropped_with_the_reason(sp500):
    chosen = {"model": ["har", "ewma"], "distribution": "t", "quantile": "parametric"}
    result = core.sweep(sp500[:1500], **chosen, **QUICK)
    assert set(zip(result.leaderboard["model"], result.leaderboard["window"], strict=True)) == {
        ("ewma", 500)
    }
    notes = " ".join(result.notes)
    assert "har needs realized variance" in notes and "window=1000 needs more history" in notes


def test_a_short_history_gets_expanding_windows(sp500):
    result = core.sweep(sp500[:400], model="ewma", distribution="t", **QUICK)
    assert result.leaderboard["window"].isna().all()


@dataclass(frozen=True)
class Late(ResidualQuantile):
    name = "late"
    fails_from: int = 0

    def law(self, residuals, previous):
        if len(residuals.z) >= self.fails_from:
            raise KeyError("broken")
        return residuals.law


@pytest.mark.parametrize("fails_from", [0, 1200])
def test_a_failing_candidate_is_listed_and_the_next_best_wins(sp500, fails_from):
    chosen = {"model": "gjr", "distribution": "t", "window": None, **QUICK}
    result = core.sweep(sp500[:1500], quantile=[Late(fails_from), "parametric"], **chosen)
    assert list(result.leaderboard["quantile"]) == ["parametric", "late"]
    sound, failed = result.leaderboard["status"]
    assert sound == "ok" and failed.startswith(f"failed: KeyError: 'broken' ({__file__}, line ")
    assert len(result.failures) == 1 and len(result.forecasts) == 300


def test_many_assets_are_each_as_if_alone_and_a_bad_one_stops_no_other(sp500):
    book = pd.DataFrame({"long": sp500, "short": sp500[2000:] * 1.5, "tiny": sp500[-90:]})
    chosen = {"model": ["gjr", "ewma"], "distribution": "t", "window": 500, **QUICK}
    result = core.sweep(book, **chosen, **{"data.assets": "all"})
    assert [failure.split(":")[0] for failure in result.failures] == ["tiny"]
    alone = core.sweep(book["short"].dropna(), **chosen)
    for name in ("forecasts", "leaderboard", "scores", "next"):
        table = result.tables[name]
        assert table.columns[0] == "asset"
        own = table[table["asset"] == "short"].drop(columns="asset").reset_index(drop=True)
        pd.testing.assert_frame_equal(own, alone.tables[name], check_like=True)
    ranks = result.leaderboard.groupby("candidate")["rank"].mean()
    np.testing.assert_allclose(result.ranking["mean_rank"], ranks.sort_values().astype(float))


def test_settings_that_a_method_refuses_are_dropped_not_failed(sp500):
    chosen = {"model": "ewma", "distribution": "t", "quantile": "evt", "window": [50, 500]}
    result = core.sweep(sp500, **chosen, **QUICK)
    assert not result.failures and set(result.leaderboard["window"]) == {500}
    assert any(note.startswith("Skipped 3 candidates: evt needs") for note in result.notes)


def test_a_grid_counts_in_every_command(sp500):
    blocks = [{"model": "gjr"}, {"model": "ewma"}]
    assert core.forecast(sp500, grid=blocks, model="gjr").config["model"]["name"] == "gjr"
    assert set(core.fit(sp500, grid=blocks).orders["model"]) == {"gjr", "ewma"}
    with pytest.raises(core.InputError, match="2 candidates"):
        core.forecast(sp500, grid=blocks)


def test_settings_with_no_effect_or_no_support_are_pointed_out(sp500):
    unused = core.forecast(sp500, model="gjr", quantile="historical", window=100)
    assert "model setting had no effect" in unused.warnings[0]
    assert "is short for a 99% VaR" in unused.warnings[1]
    assert "window had no effect" in core.fit(sp500, window=500).notes[-1]
    assert "had 0 earlier days" in core.forecast(sp500[-1000:], quantile="conformal").notes[-1]
    with pytest.raises(core.InputError, match="paths=100000"):
        core.forecast(sp500, horizon=10, levels=0.0001)
