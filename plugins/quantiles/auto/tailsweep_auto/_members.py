"""The members, and which of them suit the data."""

from typing import Any

from core.plugin import DataAtHand, InputError, installed, resolve


def _member(model: str, distribution: str, quantile: str, **options: Any) -> dict[str, Any]:
    return {
        "model": {"name": model, **options},
        "distribution": {"name": distribution},
        "quantile": {"name": quantile},
    }


_GJR = _member("gjr", "skew_t", "parametric")
_NETWORK = _member("pretrained", "t", "parametric")
_SCALED = {"horizon_method": "scale"}
RETURNS_ALONE = ("gjr", "tgarch", "ewma")
PRETRAINED = "pretrained"
# A portfolio's positions are run through history, for these members to forecast as one series.
ANCHORS = {"anchored": RETURNS_ALONE, "anchored_pretrained": (PRETRAINED, "gjr")}
# A name never changes its meaning, since saved configs and daily jobs hold it.
MEMBERS: dict[str, dict[str, Any]] = {
    PRETRAINED: _NETWORK,
    # Over several days the network is no better than its peers, and under this name has their say.
    "pretrained_paths": _NETWORK,
    "gjr": _GJR,
    "tgarch": _member("power_garch", "t", "empirical", power=1, mean="zero"),
    "ewma": _member("ewma", "skew_t", "parametric"),
    "har": {"model": {"name": "har"}, "quantile": {"name": "empirical"}},
    "pooled_empirical": {"model": {"name": "pooled"}, "quantile": {"name": "empirical"}} | _SCALED,
    "pooled": _member("pooled", "skew_t", "parametric") | _SCALED,
    "dcc": _GJR | {"dependence": {"name": "dcc"}},
    "ewma_correlation": _member("gjr", "skew_t", "empirical") | {"dependence": {"name": "ewma"}},
    **{
        name: {"quantile": {"name": "auto", "models": models}, "dependence": {"name": "anchored"}}
        for name, models in ANCHORS.items()
    },
    # For an installation that has none of the others.
    "garch": _member("garch", "t", "parametric"),
}

FEWEST_DAYS = 100
# An asset or a realized measure with fewer days than this is too young for a tail of its own.
YEAR = 250
FEWEST_ASSETS, FEWEST_PANEL_DAYS = 5, 500


def suited_to(data: DataAtHand) -> tuple[str, ...]:
    """The first set of members that the data allows, and that is installed whole."""
    measured = data.column_days.get("rv", 0) >= YEAR
    panel = data.assets >= FEWEST_ASSETS and data.panel_days >= FEWEST_PANEL_DAYS
    young = data.days < YEAR
    # The pooled model simulates no paths, so over a horizon it serves only where nothing else can.
    pools = panel and data.horizon == 1
    network = _is_installed(PRETRAINED) and data.suits and data.suits(resolve("model", PRETRAINED))
    # The network never saw true realized variance, of which HAR makes far more.
    network = network and not (measured and "rv" not in data.proxies)
    # Scaled up, a day of earnings would count for every day of the horizon.
    one_day, paths = (
        network and data.horizon == 1,
        network and data.horizon_method in (None, "simulate"),
    )
    choices = (
        (data.portfolio and one_day, ("anchored_pretrained", "ewma_correlation")),
        (data.portfolio, ("anchored", "ewma_correlation")),
        (data.portfolio, ("dcc", "ewma_correlation")),
        (one_day and panel and young, (PRETRAINED, "pooled")),
        ((one_day or paths) and data.days < FEWEST_DAYS, (PRETRAINED,)),
        (one_day and panel, (PRETRAINED, "pooled", "pooled_empirical", "gjr")),
        (one_day, (PRETRAINED, "gjr")),
        (paths and measured, ("pretrained_paths", "gjr", "har")),
        (paths, ("pretrained_paths", "gjr", "tgarch")),
        (panel and young, ("pooled",)),
        (pools and measured, ("pooled", "pooled_empirical", "gjr", "har")),
        (pools, ("pooled", "pooled_empirical", "gjr", "ewma")),
        (measured, ("gjr", "har")),
    )
    for allowed, names in choices:
        if allowed and all(map(_is_installed, names)):
            return names
    return for_returns_alone()


def for_returns_alone() -> tuple[str, ...]:
    for names in (RETURNS_ALONE, ("garch",)):
        if found := tuple(filter(_is_installed, names)):
            return found
    raise InputError(
        "quantile=auto has none of its members in this installation. Name another method, or "
        "install the plugins garch, skew_t and parametric."
    )


def _is_installed(name: str) -> bool:
    if not all(map(_is_installed, ANCHORS.get(name, ()))):
        return False
    methods = {kind: method for kind, method in MEMBERS[name].items() if isinstance(method, dict)}
    return all(method["name"] in installed(kind) for kind, method in methods.items())
