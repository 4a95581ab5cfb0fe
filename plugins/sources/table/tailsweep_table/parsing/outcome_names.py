"""What a header says of an outcome: that it is a return, a profit or a loss, or a running total."""

import re
import unicodedata

from .headers import role_of


def word(pattern: str) -> re.Pattern[str]:
    return re.compile(rf"(?<![a-z])(?:{pattern})(?![a-z])", re.IGNORECASE)


PNL = re.compile(
    r"pn ?l|p\s*[&/]\s*l(?![a-z])|profit(?:[\W_]*(?:and|or)?[\W_]*loss)?"
    r"|(?<![a-z])(?:(?:a|h|rt)?pl|guv|p[ _.]+(?:and[ _.])?l|gains?(?:[\W_]*loss)?)(?![a-z])",
    re.IGNORECASE,
)
LOSS = word("loss(?:es)?")
RETURN = word(r"(?:log|simple)?[\W_]*ret(?:urn)?s?")
ACCUMULATED = word(r"cum\w*|[ymq]td|running")


def spaced(name: str) -> str:
    """With a space where words run together, as in "EquityVaR" or "HypoPnL"."""
    name = unicodedata.normalize("NFC", name)
    return re.sub(r"(?<=[a-z])(?=VaR|ES|PnL|PNL|P&L|PL|Ret|Loss)|(?<=VaR)(?=[A-Z])", " ", name)


def is_pnl(name: str) -> bool:
    return bool(PNL.search(spaced(name))) or is_loss(name)


def is_loss(name: str) -> bool:
    """Whether the column counts losses as positive."""
    return bool(LOSS.search(spaced(name))) and not PNL.search(spaced(name))


def is_return(name: str) -> bool:
    return role_of(name) == "return" or bool(RETURN.search(spaced(name)))
