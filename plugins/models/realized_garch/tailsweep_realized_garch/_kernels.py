"""The compiled loops."""

from core.plugin import Array, compiled


@compiled
def recursion(
    omega: float, beta: float, gamma: float, start: float, log_rv: Array, path: Array
) -> None:
    """Fill the rows of `path` with log variance and its slopes in omega, beta and gamma."""
    level, in_omega, in_beta, in_gamma = start, 0.0, 0.0, 0.0
    for t in range(len(log_rv) + 1):
        if t:
            in_omega = 1 + beta * in_omega
            in_beta = level + beta * in_beta
            in_gamma = log_rv[t - 1] + beta * in_gamma
            level = omega + gamma * log_rv[t - 1] + beta * level
        path[0, t], path[1, t], path[2, t], path[3, t] = level, in_omega, in_beta, in_gamma


@compiled
def add_measurement(
    x: Array,
    log_rv: Array,
    log_variance: Array,
    slopes: Array,
    precision: Array,
    z: Array,
    in_z: Array,
    terms: Array,
    scores: Array,
) -> None:
    """Add the error of the measurement equation to `terms`, and fill the model's `scores`."""
    xi, phi, tau1, tau2, sigma = x[4], x[5], x[6], x[7], x[8]
    for t in range(len(z)):
        shock, excess = z[t], z[t] * z[t] - 1
        error = log_rv[t] - xi - phi * log_variance[t] - tau1 * shock - tau2 * excess
        pull = error / (sigma * sigma)
        in_shock = in_z[t] + pull * (tau1 + 2 * tau2 * shock)
        in_level = pull * phi - 0.5 * (1 + shock * in_shock)
        terms[t] -= 0.5 * error * pull
        scores[0, t] = -in_shock * precision[t]
        for row in range(3):
            scores[1 + row, t] = in_level * slopes[row, t]
        scores[4, t] = pull
        scores[5, t] = pull * log_variance[t]
        scores[6, t] = pull * shock
        scores[7, t] = pull * excess
        scores[8, t] = (error * pull - 1) / sigma
