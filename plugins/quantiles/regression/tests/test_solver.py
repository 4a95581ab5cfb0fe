import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linprog

from tailsweep_regression._solver import solve

BOX = np.vstack((np.eye(4), -np.eye(4)))
FAULTS = ["rounded", "mostly zero", "collinear", "flat", "sparse", "repeated days"]
PROBLEMS = (
    st.integers(0, 10_000),
    st.sampled_from([3, 20, 100, 400]),
    st.sets(st.sampled_from(FAULTS), max_size=3),
    st.sampled_from([0.0, 1e-9, 0.001, 0.01, 0.1]),
    st.sampled_from([0.01, 0.05, 0.25]),
)


def problem(seed, days, faults):
    rng = np.random.default_rng(seed)
    x = rng.standard_normal((4, days))
    y = rng.standard_t(4, days) * np.exp(x[0] / 2)
    if "rounded" in faults:
        x, y = x.round(), y.round()
    if "mostly zero" in faults:
        y[rng.random(days) < 0.9] = 0
    if "collinear" in faults:
        x[1] = x[0]
    if "flat" in faults:
        x[2] = 0
    if "sparse" in faults:
        x[3, rng.random(days) < 0.95] = 0
    if "repeated days" in faults:
        rows = rng.integers(0, max(days // 5, 2), days)
        x, y = x[:, rows], y[rows]
    x = x - x.mean(axis=1, keepdims=True)
    spread = x.std(axis=1, keepdims=True)
    return x / np.where(spread > 1e-9, spread, np.inf), y


def reached(x, y, level, penalty, strength, start=None):
    """The objective and the slopes."""
    b = solve(x, y, np.array([level]), penalty, strength, start)[0]
    errors = y - b[0] - b[1:] @ x
    norm = np.linalg.norm(b[1:], 1 if penalty == "l1" else 2)
    return np.mean(errors * (level - (errors < 0))) + strength * norm, b[1:]


def dual_optimum(x, y, level, bounds, planes=BOX):
    """The dual by HiGHS, with planes @ x @ d / days <= bounds."""
    days = len(y)
    limits = planes @ x, days * bounds, np.ones((1, days)), [0]
    tight = {"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10}
    return -linprog(-y, *limits, bounds=(level - 1, level), options=tight).fun / days


@settings(max_examples=60)
@given(*PROBLEMS)
def test_the_l1_objective_equals_the_linear_programs(seed, days, faults, strength, level):
    x, y = problem(seed, days, faults)
    expected = dual_optimum(x, y, level, np.full(8, strength))
    assert reached(x, y, level, "l1", strength)[0] == pytest.approx(expected, abs=1e-8)


@settings(max_examples=60)
@given(*PROBLEMS)
def test_the_l2_objective_meets_a_lower_bound(seed, days, faults, strength, level):
    x, y = problem(seed, days, faults)
    objective, slopes = reached(x, y, level, "l2", strength)
    size = np.linalg.norm(slopes)
    if size > 1e-9:
        # The dual allows any point of a ball. Near the one that the optimum takes, the tangent
        # plane stands in for the ball with an error below 1e-10.
        normal = slopes / size
        bounds = np.append(strength * BOX @ normal + min(1e-7, strength), strength)
        expected = dual_optimum(x, y, level, bounds, np.vstack((BOX, normal)))
    else:
        # Zero slopes must then be optimal for the L1 norm too, which is never smaller.
        expected = dual_optimum(x, y, level, np.full(8, strength))
    assert objective == pytest.approx(expected, abs=1e-8)


def test_l2_slopes_vanish_once_the_strength_passes_the_gradients_length():
    x, y = problem(0, 201, ())
    signs = 0.05 - (y < np.sort(y)[10])
    signs[np.argsort(y)[10]] -= signs.sum()
    length = np.linalg.norm(x @ signs) / 201
    assert not reached(x, y, 0.05, "l2", 1.001 * length)[1].any()
    assert np.linalg.norm(reached(x, y, 0.05, "l2", 0.999 * length)[1]) > 1e-6


@pytest.mark.parametrize("penalty", ["l1", "l2"])
@settings(max_examples=100)
@given(*PROBLEMS)
def test_the_start_does_not_matter(penalty, seed, days, faults, strength, level):
    x, y = problem(seed, days, faults)
    start = np.random.default_rng(seed).standard_normal((1, 5))
    cold, warm = (reached(x, y, level, penalty, strength, b)[0] for b in (None, start))
    assert warm == pytest.approx(cold, abs=1e-8)


def test_without_a_penalty_a_level_face_keeps_its_free_slope():
    # Any slope from 1 to 3 is best, and the least one on that face, 0, is not.
    x, y = np.array([[0.0, 0, 0, 1, 1]]), np.array([-1.0, 0, 1, 1, 3])
    for penalty in ("l1", "l2"):
        b = solve(x, y, np.array([0.5]), penalty, 0.0, np.array([[0.0, 2.0]]))[0]
        assert np.abs(y - b[0] - b[1:] @ x).sum() == pytest.approx(4)


@pytest.mark.parametrize("penalty", ["l1", "l2"])
def test_a_tied_quantile_is_exact_so_that_a_tie_is_no_hit(penalty):
    x, _ = problem(0, 300, ())
    assert not solve(x, np.zeros(300), np.array([0.01, 0.1]), penalty, 0.01).any()
