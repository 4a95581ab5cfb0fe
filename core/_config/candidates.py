"""Build candidates from settings, and spell them as settings again."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from .._errors import InputError, unknown
from .._rolling.candidate import CANDIDATE_KEYS, Candidate, changed_options
from .._rolling.history import SHORTEST_WINDOW
from .._spec.base import Method
from .._spec.model import can_simulate, mismatch
from .._spec.options import convert
from .._spec.quantile import CombinedQuantile, Quantile, ResidualQuantile
from .._spec.spelling import written
from .defaults import defaults, flatten, overlay
from .keys import KEYS
from .settings import chosen


def build_candidate(given: Mapping[str, Any], horizon: int) -> Candidate:
    """Build a candidate from flat settings, with the defaults for whatever they leave out."""
    values = {**defaults(), **given}
    quantile, dependence = chosen("quantile", given), chosen("dependence", given)
    model = distribution = None
    if uses_model(quantile):
        model, distribution = chosen("model", given), chosen("distribution", given)
        shapes_model = model.depends_on_distribution and distribution.joint
        matters = shapes_model or "distribution" in quantile.uses
        # A distribution that the model refuses stays, so that the candidate is refused too.
        if not matters and not mismatch(model, distribution):
            distribution = None
    if not isinstance(quantile, ResidualQuantile | CombinedQuantile):
        dependence = None
    window, refit, method = (
        convert(values[key], KEYS[key].type, key) for key in ("window", "refit", "horizon_method")
    )
    if window is not None and window < SHORTEST_WINDOW:
        raise InputError(
            f"window must be at least {SHORTEST_WINDOW} days, or null to expand, not {window}."
        )
    if refit is not None and refit < 1:
        raise InputError(f"refit must be at least 1 day, or null to fit once, not {refit}.")
    if horizon == 1 and method != "simulate":
        method = None
    elif method is None and not isinstance(quantile, CombinedQuantile):
        method = "simulate" if can_simulate(model) else "scale"
    alone = Candidate(model, distribution, quantile, dependence, window, refit, method, horizon)
    return replace(alone, components=_components(alone))


def rebuilt(candidate: Candidate, **changes: Any) -> Candidate:
    """Give the candidate with other settings, which its components inherit."""
    return build_candidate(candidate.settings() | changes, candidate.horizon)


def _components(candidate: Candidate) -> tuple[Candidate, ...]:
    if not isinstance(candidate.quantile, CombinedQuantile):
        return ()
    inherited = {key: value for key, value in candidate.settings().items() if key != "quantile"}
    components = [flatten(settings) for settings in candidate.quantile.members()]
    for settings in components:
        check_candidate_keys(settings, f"a component of {candidate.quantile.name}")
    return tuple(build_candidate(overlay(inherited, c), candidate.horizon) for c in components)


def overrides(candidate: Candidate) -> list[str]:
    """Give the words that choose the candidate on the command line."""
    words = []
    for key, value in candidate.settings().items():
        if isinstance(value, Method):
            words.append(f"{key}={value.name}")
            words += [f"{key}.{name}={written(x)}" for name, x in changed_options(value).items()]
        elif key == "window" or value != defaults()[key]:
            words.append(f"{key}={written(value)}")
    return words


def check_candidate_keys(flat: Mapping[str, Any], where: str) -> None:
    for key in flat:
        if key.partition(".")[0] not in CANDIDATE_KEYS:
            raise unknown(f"key in {where}", key, CANDIDATE_KEYS)


def uses_model(quantile: Quantile) -> bool:
    names_one = bool({"model", "distribution"} & set(quantile.uses))
    return names_one or isinstance(quantile, ResidualQuantile)
