import numpy as np
import pytest

from core.plugin import resolve
from tailsweep_confidence_set._elimination import p_values


def compare(losses, horizon=1):
    return resolve("comparison", "confidence_set").compare(losses, horizon, 0.05, 0)


def losses_of(candidates, days=400):
    rng = np.random.default_rng(0)
    noise = rng.normal(size=(days, candidates)) * rng.uniform(0.2, 2, candidates)
    return rng.exponential(size=(days, 1)) + noise + np.linspace(0, 0.25, candidates)


@pytest.mark.parametrize("candidates", [2, 12, 140])
def test_elimination_equals_archs_on_the_same_resamples(candidates):
    from arch.bootstrap import MCS, CircularBlockBootstrap

    losses, draws = losses_of(candidates), 50
    peer = MCS(losses, 0.05, reps=draws, block_size=20, bootstrap="circular", seed=1)
    peer.compute()
    resamples = CircularBlockBootstrap(20, losses, seed=1).bootstrap(draws)
    errors = np.array([data.mean(axis=0) for (data,), _ in resamples]) - losses.mean(axis=0)
    expected = peer.pvalues.sort_index()["Pvalue"].to_numpy()
    assert p_values(losses.mean(axis=0), errors.T, 0.0) == pytest.approx(expected)


def test_the_whole_agrees_with_arch_up_to_the_bootstraps_noise(monkeypatch):
    from arch.bootstrap import MCS

    monkeypatch.setattr("tailsweep_confidence_set._DRAWS", 10_000)
    losses = losses_of(12, days=410)
    peer = MCS(losses, 0.05, reps=3000, bootstrap="circular", seed=1)
    peer.compute()
    found, expected = compare(losses), peer.pvalues.sort_index()["Pvalue"].to_numpy()
    assert found["mcs_p_value"] == pytest.approx(expected, abs=0.03)
    assert list(found["in_mcs"]) == list(found["mcs_p_value"] > 0.05)
    assert 0 < found["in_mcs"].sum() < 12


def test_twins_and_units_change_nothing():
    losses = losses_of(6)
    alone = compare(losses)["mcs_p_value"]
    assert list(compare(losses[:, [0, 0, 1, 2, 3, 4, 5, 3]])["mcs_p_value"]) == list(
        alone[[0, 0, 1, 2, 3, 4, 5, 3]]
    )
    for unit in (1e-30, 1e30):
        assert compare(unit * losses)["mcs_p_value"] == pytest.approx(alone)


@pytest.mark.filterwarnings("error")
def test_rounding_a_constant_gap_and_a_failed_candidate():
    best = losses_of(1)[:, 0]
    found = compare(np.column_stack([best, best * (1 + 1e-15), best + 1, best * np.nan]))
    assert found["mcs_p_value"] == pytest.approx([1, 1, 0, np.nan], nan_ok=True)
    assert list(found["in_mcs"]) == [True, True, False, False]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("losses", [losses_of(1), np.zeros((100, 3)), losses_of(3, days=5)])
def test_nobody_leaves_without_evidence(losses):
    assert compare(losses)["in_mcs"].all()
