"""What the headings and the labels of a holdings file mean."""

import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache

# Within a role, an earlier heading is preferred.
_HEADINGS = {
    "symbol": "symbol ticker tickersymbol symbolcusip stockticker asset instrument security stock"
    " code ric name id isin cusip",
    "quantity": "quantity shares qty units contracts holding position sharesheld numberofshares"
    " noofshares nominal facevalue parvalue anzahl stuck quantite",
    "as_of": "asof asofdate reportdate positiondate holdingsdate valuationdate",
    "date": "date day datum datetime",
    "trade_date": "tradedate transactiondate activitydate executiondate rundate",
    "lot_date": "purchasedate dateacquired acquired acquisitiondate opendate opendatetime buydate",
    "action": "action buysell transactiontype transcode transaction activity",
    "status": "status orderstatus",
    "side": "side longshort direction",
    "value": "marketvalue mktval mktvalue positionvalue currentvalue totalvalue value marktwert"
    " kurswert",
    "notional": "notionalvalue notional",
    "quote": "quote",
    "mark": "currentprice markprice marketprice lastprice closeprice",
    "price": "price last close shareprice tprice kurs",
    "cost": "cost costpershare costprice costbasis averagecost avgcost unitcost purchaseprice"
    " pricepaid averageprice avgprice buyprice entryprice tradeprice",
    "payment": "proceeds commission fees fee feescomm commfee amount netamount",
    "multiplier": "multiplier mult contractsize contractmultiplier pointvalue",
    "currency": "currency ccy currencyprimary wahrung devise",
    "market_currency": "marketcurrency localcurrency tradingcurrency pricecurrency localccy",
    "class": "assetclass assetcategory securitytype assettype instrumenttype sectype producttype",
    "type": "type",
    "detail": "datadiscriminator levelofdetail rowtype",
    "option": "strike strikeprice putcall callput optiontype",
    "description": "description securitydescription securityname investmentname company name",
    "book": "portfolio portfolioname fund fundname accountname",
}
_RANKS = {
    role: {word: at for at, word in enumerate(words.split())} for role, words in _HEADINGS.items()
}
_KNOWN = {word for ranks in _RANKS.values() for word in ranks}
CURRENCIES = frozenset(
    re.findall(
        r"\w+",
        "USD EUR GBP JPY CHF CAD AUD NZD CNY CNH HKD SGD INR KRW TWD SEK NOK DKK PLN CZK HUF RON "
        "TRY ILS ZAR BRL MXN CLP COP IDR THB MYR PHP VND AED SAR",
    )
)
# Some markets quote in hundredths of their currency.
SUBUNITS = {"GBX": "GBP", "ZAC": "ZAR", "ILA": "ILS", "USX": "USD"}

TOTAL = re.compile(r"(\S+ ){0,2}(sub-?)?totals?:?|(sub-?)?totals?\b.*|summe|gesamt\w*|sum", re.I)
CASH = re.compile(r"\bcash\b|money market|\bsweep\b|pending activity", re.I)
NOT_CASH = re.compile(r"equit|stock|share|bond|future", re.I)
CASH_SYMBOL = re.compile(r"(?:([A-Z]{3})[ _:-]?)?\$?(?i:cash)\$?(?:[ _:-]?([A-Z]{3}))?|([A-Z]{3})")
INCOME = re.compile(r"reinvest|dividend|gain|interest", re.I)
SHORT_TITLE = re.compile(r"shorts?( positions?| stocks?| equities)?:?", re.I)
BOND = re.compile(r"\b(bonds?|fixed income|face|par|nominal)\b", re.I)
UNFILLED = re.compile(r"cancel|reject|expired|fail", re.I)
FUTURE = re.compile(r"\b(fut|futures?|cfds?)\b", re.I)
NON_LINEAR_CLASS = re.compile(
    r"\b(options?|opt|fop|war|warrants?|calls?|puts?|swaptions?|convertibles?|structured)\b", re.I
)
NON_LINEAR_NAME = re.compile(
    r"\d{6}[CP]\d+(\.\d+)?$"  # The exchanges' symbol, as in AAPL250117C00150000.
    r"|^\S+ \S*\d\S* .*\d ?[CP]$"  # As in AAPL 17JAN25 150 C.
    r"|(?i:^(call|put) .*\d|[ $]\d+(\.\d+)? (call|put)$)"
)
_BUY = re.compile(r"b|bot|(you )?(buy|bought|purchased?|cover|reinvest\w*|kauf|achat)\b.*", re.I)
_SELL = re.compile(r"s|sld|(you )?(sell|sold|sale|short|verkauf|vente)\b.*", re.I)
_ORDER_TYPE = re.compile(r"(?:market|limit|stop) ", re.I)
SIDES = {"long": 1, "l": 1, "short": -1, "s": -1}


@lru_cache(maxsize=4096)
def _word(heading: str) -> str:
    """Reduce a heading to its letters, without a unit such as (USD) unless it is known with it."""
    plain = unicodedata.normalize("NFKD", heading)
    if "%" in plain:
        return ""
    bare = re.sub(r"\(.*?\)|\[.*?\]|[ _](in )?([A-Z]{3}|[Bb]ase)$", "", plain)
    words = [re.sub(r"[^a-z]", "", text.lower()) for text in (plain, bare)]
    return next((word for word in words if word in _KNOWN), "")


def columns_of(header: Sequence[str]) -> dict[str, int]:
    """Give the place of the best column for each role that the header has."""
    words, found = [_word(cell) for cell in header], {}
    for role, ranks in _RANKS.items() if any(words) else ():
        if ranked := [(ranks[word], at) for at, word in enumerate(words) if word in ranks]:
            found[role] = min(ranked)[1]
    return found


@lru_cache(maxsize=1024)
def trade_sign(action: str) -> int:
    """Give 1 for a purchase, -1 for a sale and 0 for anything else."""
    action = _ORDER_TYPE.sub("", action)
    return 1 if _BUY.fullmatch(action) else -1 if _SELL.fullmatch(action) else 0


def currency_code(text: str) -> str:
    """Give a currency's code in capitals. GBp, with its small letter, means pence."""
    signs = {"GBp": "GBX", "€": "EUR", "£": "GBP", "$": "USD"}
    text = unicodedata.normalize("NFKC", text).rstrip(".")
    return signs.get(text, text.upper())


def cash_currency(symbol: str) -> str | None:
    """Give the currency of a name such as EUR or CASH_EUR, "" for plain cash, and else None."""
    if (match := CASH_SYMBOL.fullmatch(symbol)) is None:
        return None
    code = match[1] or match[2] or match[3] or ""
    return code if code in CURRENCIES or not code else None
