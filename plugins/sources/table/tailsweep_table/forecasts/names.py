"""What a header in a file of forecasts says: the measure, its level, the kind of P&L, the desk."""

import re
from dataclasses import dataclass

from ..parsing.header_units import without_units
from ..parsing.outcome_names import ACCUMULATED, LOSS, PNL, RETURN, is_pnl, is_return, spaced, word

_MEASURES = {
    "es": word(
        r"es|etl|[cta]var|cte|expected[\W_]*(?:shortfall|tail[\W_]*loss)"
        r"|conditional[\W_]*(?:var|value)"
    ),
    "var": word(r"[hp]?va ?r|value[\W_]*at[\W_]*risk"),
}
# What R's packages and quantile regressions call their columns: alpha(1%), q05, or a bare 5%.
_QUANTILE = re.compile(
    r"(?<![a-z])(?:alpha|quantile|percentile|tau|q|p)[\W_]*\d|^x?[\d.,]+ ?%$|^0\.\d+$", re.I
)
_NOT_FORECASTS = re.compile(
    r"breach|exce[pe]|violat|limit|flag|utili[sz]|usage|backtest|(?<![a-z])(hits?|ratio)(?![a-z])",
    re.IGNORECASE,
)
_OBSERVED = word("reali[sz]ed|observed|outcome|daily|1[ _-]?d(?:ay)?")
_CHANGE = word("changes?|chg|diff(?:erence)?|moves?|delta")
_DERIVED = word(r"stress(?:ed)?|avg|average|mean|max|component(?![\W_]*garch)|marginal|incremental")
PNL_KINDS = {
    "risk_theoretical": word(r"risk[\W_]*theo[a-z]*|rtpl|rt|theo(?:retical)?"),
    "hypothetical": word("hypo(?:thetical)?|hyp|hpl|clean"),
    "actual": word("actual|apl|dirty"),
}
_SIDES = {
    "upper": word(r"upper|upside|up|right|short(?![\W_]*(?:term|end|dated|rate))"),
    "lower": word(r"lower|downside|down|left|long(?![\W_]*(?:term|end|dated|rate))"),
}
_DAYS = r"(?<![\d.,])(\d+)[\s_-]*(?:d|days?|tage?)(?![a-z])"
_NOT_LEVELS = (
    rf" \(\d\)$|{_DAYS}|(?<![a-z])[td] ?[-+−] ?\d+|\(\d(?:, ?\d)+\)|\d{{4}}-\d\d(?:-\d\d)?"
    r"|\d+[\s_-]*(?:y|yrs?|years?|m|months?|w|weeks?|obs)(?![a-z])"
)
_BEFORE_LEVEL = r"(?:var|es|etl|cte|risk|shortfall|alpha|quantile|tau|[qpa]|c[il]|conf\w*|level)"
_WRITTEN_LEVEL = re.compile(
    r"(?:(?<![a-z])(?:alpha|quantile|percentile|tau|q|p)[\W_]*)?"
    r"\d+(?:[.,_]\d+)?(?: ?(?:%|pct|percent))?",
    re.IGNORECASE,
)
# Another day's VaR is no rival, and the one that has seen the outcome would win.
_NOT_MODELS = re.compile(
    rf"{_DAYS}|(?<![a-z])(?:[td] ?[-+−] ?\d+|prev(?:ious)?|prior|lag(?:ged)?|next|yesterday)"
    r"(?:[\W_]*day)?(?![a-z])",
    re.IGNORECASE,
)
CUSTOMARY = (0.0001, 0.0003, 0.0005, 0.001, 0.0025, 0.005, 0.01, 0.02, 0.025, 0.05, 0.1)


@dataclass(frozen=True)
class Level:
    written: float
    """As a probability: 0.99 for "99%"."""
    certain: bool
    """False where the number could be something else, as in "VaR 10"."""

    @property
    def tail(self) -> float:
        return round(min(self.written, 1 - self.written), 12)


def measure_of(name: str) -> str | None:
    if _NOT_FORECASTS.search(name):
        return None
    return next((key for key, named in _MEASURES.items() if named.search(spaced(name))), None)


def is_derived(name: str) -> bool:
    """Whether it is a figure that banks report beside the day's VaR, such as stressed VaR."""
    return bool(_DERIVED.search(spaced(name)))


def is_change(name: str) -> bool:
    return bool(_CHANGE.search(spaced(name))) and not is_return(name)


def is_quantile(name: str) -> bool:
    named = _QUANTILE.search(name) and not (_NOT_FORECASTS.search(name) or is_outcome(name))
    return bool(named and level_in(name))


def days_in(name: str) -> int:
    match = re.search(_DAYS, name.casefold())
    return int(match[1]) if match else 1


def side_in(name: str) -> str | None:
    sides = [side for side, named in _SIDES.items() if named.search(spaced(name))]
    return sides[0] if len(sides) == 1 else None


def is_outcome(name: str) -> bool:
    if _NOT_FORECASTS.search(name) or ACCUMULATED.search(name):
        return False
    only_a_kind = (pnl_kind(name) or _OBSERVED.search(name)) and not desk_in(name)
    return is_return(name) or is_pnl(name) or bool(only_a_kind)


def pnl_kind(name: str) -> str | None:
    return next((kind for kind, named in PNL_KINDS.items() if named.search(spaced(name))), None)


def desk_in(outcome: str, currencies: bool = False) -> str:
    """What is left of an outcome's header once its kind and its units are taken out."""
    text = spaced(outcome)
    text = re.sub(r"\(.*?\)|\[.*?\]", " ", text) if currencies else without_units(text)
    for pattern in (PNL, LOSS, RETURN, _OBSERVED, *PNL_KINDS.values(), word("pct|percent")):
        text = pattern.sub(" ", text)
    return " ".join(re.sub(r"[()\[\]%]", " ", text).split()).strip(" _-.,:;|/'")


def without_desk(name: str, desk: str) -> str | None:
    """None if the header does not name the desk."""
    words = r"[\W_]*".join(map(re.escape, re.findall(r"[^\W_]", desk)))
    pattern = rf"(?<![^\W_]){words}(?![^\W_]|\s*%)"
    rest, found = re.subn(pattern, " ", spaced(name), count=1, flags=re.IGNORECASE)
    return rest.strip() if words and found else None


def model_in(header: str) -> tuple[str, str]:
    """The model that a header names, as in "garch VaR 99%", and the header to read a level from."""
    text = spaced(header)
    measure = next(filter(None, (named.search(text) for named in _MEASURES.values())), None)
    before, after = (text[: measure.start()], text[measure.end() :]) if measure else ("", text)
    if measure and level_in(measure[0] + after):
        # In "ewma 0.95 VaR 99%", the first number is the model's.
        header = header if level_in(header) else measure[0] + after
        parts = [before, _without_level(after)]
    else:
        parts = [_without_level(before), _without_level(after)]
    name = _NOT_MODELS.sub(" ", without_units(" ".join(parts)))
    name = re.sub(r"[(\[][\W_]*[)\]]| \(\d\)\s*$|(?<![^\W_])at\s*$", " ", name)
    name = " ".join(name.split()).strip(" _-.,:;|/@")
    bracketed = re.fullmatch(r"[(\[]([^()\[\]]*)[)\]]", name)
    return bracketed[1].strip(" _-,;") if bracketed else name, header


def _without_level(text: str) -> str:
    wanted = level_in(f"VaR {text}")
    for found in _WRITTEN_LEVEL.finditer(text) if wanted else ():
        if level_in(f"VaR {found[0]}") == wanted:
            return f"{text[: found.start()]} {text[found.end() :]}"
    return text


def level_in(name: str) -> Level | None:
    """The level in "VaR 99%", "var_0.01", "VaR975" or "VaR_05"; none in "VaR (T-1)"."""
    if own := re.fullmatch(r"(?:var|es)_(0\.\d+|[\d.]+e-\d+)", name):
        exact = Level(float(own[1]), certain=True)
        return exact if 0 < exact.tail < 0.5 else None
    text = re.sub(_NOT_LEVELS, " ", without_units(name).casefold())
    text = re.sub(r"(?<![\d.])(0|2|97|99)_(?=(?:5|9\d?|0\d+|25|75)(?!\d))", r"\1.", text)
    numbers = re.finditer(r"(?:\d+[.,]|(?<![\w.%)])\.)?\d+(?:e-\d+)?", text)
    found = [level for number in numbers if (level := _as_level(number, text))]
    found = [level for level in found if level.certain] or found
    return found[0] if len(found) == 1 else None


def _as_level(number: re.Match[str], text: str) -> Level | None:
    digits, before, after = number[0], text[: number.start()], text[number.end() :]
    percent = bool(re.match(r"\s*(?:%|pct|pc|percent|th)(?![a-z])", after))
    value, small_count = float(digits.replace(",", ".")), False
    if percent:
        value /= 100
    elif digits.isdecimal() and (digits[0] == "0" or (digits[0] == "9" and value > 100)):
        # The decimal point was dropped: 975, 025, 001.
        value = float(f"0.{digits[1:] if digits == '001' else digits}")
    elif value >= 1:
        value, small_count = value / 100, digits.isdecimal() and value <= 10
    level = Level(value, certain=True)
    if not 0 < level.tail < 0.5:
        return None
    if percent or (level.tail in CUSTOMARY and not small_count):
        return level
    follows = re.search(rf"(?:^|{_BEFORE_LEVEL}(?<![a-z][qpa]))[\W_]*$", before)
    if follows and not re.match(r"(?!var|es)[a-z]", after):
        return Level(value, certain=False)
    return None
