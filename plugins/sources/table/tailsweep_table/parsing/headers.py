"""What a column's name says about its contents."""

import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache

SPLIT_COLUMNS = ("stocksplits", "splitfactor", "splitcoefficient", "splitratio")

# Within a role, names on an earlier line are preferred.
_VOCABULARY = {
    "date": [
        "date datetime datum data fecha dato datums tarih tanggal дата 日期 日付 날짜 일자 交易日期"
        " tradedate tradingdate tradingday businessdate observationdate asof asofdate cob cobdate"
        " valuedate valuationdate pricedate navdate dates dlycaldt datadate handelstag dateheure",
        "timestamp dt day tag jour dia period opentime unix epoch ts gmttime localtime",
        "month monat mois yyyymm yearmonth quarter week",
        "year jahr annee",
    ],
    "time": ["time zeit uhrzeit heure hora ora czas godzina время 时间 時刻"],
    "symbol": [
        "permno symbol ticker asset symbole simbolo tic тикер",
        "instrument security stock name code isin ric id secid tscode portfolio desk book"
        " 代码 股票代码",
    ],
    "price": [
        "adjclose adjustedclose closeadj closeadjusted adjusted adjprice adjustedprice"
        " adjclosingprice adjustedclosingprice cierreajustado fechamentoajustado clotureajustee"
        " chiusuraaggiustata bereinigterschlusskurs adjschluss 調整後終値",
        "close closelast closeprice closingprice closing pxlast schluss schlusskurs zamkniecie"
        " cloture fermeture cierre fechamento chiusura slot slotkoers slutkurs stangningskurs"
        " kapanıs закрытие 收盘 收盘价 收盤價 終値 종가",
        "last lastprice settle settlement ultimo dernier zuletzt letzter ostatnio laatste",
        "price prices prc dlyprc kurs cours prix precio preco prezzo preis koers cena цена nav",
    ],
    "return": [
        "return returns ret rets logreturn logreturns logret logrets dailyreturn dailyreturns"
        " simplereturn simplereturns simpleret dailylogreturn dlyret portfolioreturn actualreturn"
        " realizedreturn realisedreturn rendite rendement rendimiento rendimento retorno"
        " rentabilidad stopazwrotu доходность 收益率",
        "pctchange percentchange",
    ],
    "open": [
        "open openprice pxopen erster eroffnung eroffnungskurs otwarcie ouverture apertura"
        " abertura открытие 开盘 开盘价 始値 시가"
    ],
    "high": [
        "high highprice pxhigh max maximum hoch hochst tageshoch najwyzszy haut plushaut maximo"
        " maxima massimo hoog макс максимум 最高 最高价 高値 고가"
    ],
    "low": [
        "low lowprice pxlow min minimum tief tiefst tagestief najnizszy bas plusbas minimo"
        " minima laag мин минимум 最低 最低价 安値 저가"
    ],
    "rv": [
        "rv realizedvariance realisedvariance realizedvar realisedvar rvar",
        "rv5 rv5min rv5m",
        "realizedvolatility realisedvolatility realizedvol realisedvol rvol",
        "rv10",
        "rv1",
    ],
    "bv": ["bv bpv bipower bipowervariation", "bv5 bpv5 bv5min", "bv10 bpv10", "bv1 bpv1"],
    "other": [
        "volume vol volumen wolumen volumes pxvolume turnover umsatz change openint openinterest"
        " dividends объем 成交量 出来高 거래량 " + " ".join(SPLIT_COLUMNS)
    ],
}
_ROLES = {
    word: (role, rank)
    for role, lines in _VOCABULARY.items()
    for rank, line in enumerate(lines)
    for word in unicodedata.normalize("NFKC", line).split()
}
_UNITS = re.compile(
    r"\(.*?\)|\[.*?\]|\.\d+$|(?<=[\W_])(in[\W_])?"
    r"(usd|eur|gbp|chf|jpy|pct|percent|decimal|daily|ann|annual|annuali[sz]ed)$"
)


def fold(name: str) -> str:
    """A name without case, accents, spaces and punctuation."""
    letters = unicodedata.normalize("NFKD", name.casefold())
    bare = "".join(c for c in letters if c.isalnum())
    return unicodedata.normalize("NFC", bare)


def identity(name: str) -> str:
    """What two spellings of one name share. Unlike `fold`, it tells AA+ from AA-, 1.1 from 11."""
    letters = unicodedata.normalize("NFKD", name.casefold())
    plain = "".join(c for c in letters if unicodedata.category(c) != "Cf")
    return re.sub(r"(?<!\d)[\s.,_'’]|[\s.,_'’](?!\d)|(?<=\w)[-–](?=[^\W\d])", "", plain)


@lru_cache(maxsize=65536)
def meaning(name: str) -> tuple[str | None, int]:
    """The role of a column, and its rank among the names for that role (0 is best)."""
    if "%" in name and fold(name) in ("change", "chg"):
        return "return", 1
    return _ROLES.get(fold(name)) or _ROLES.get(fold(_UNITS.sub("", name.casefold())), (None, 0))


def role_of(name: str) -> str | None:
    return meaning(name)[0]


def best(names: Iterable[str], role: str) -> list[str]:
    """The columns that suit a role best; more than one is a tie."""
    ranks = {name: meaning(name)[1] for name in names if role_of(name) == role}
    top = min(ranks.values(), default=0)
    return [name for name, rank in ranks.items() if rank == top]


def split_symbol(name: str) -> tuple[str, str] | None:
    """The symbol and the field in a name such as "SPY.Close" or "Adj Close SPY"."""
    if role_of(name):
        return None
    cuts = [(name[: m.start()], name[m.end() :]) for m in re.finditer(r"[\s._:]+", name)]
    readings = [pair for a, b in cuts for pair in ((a, b), (b, a)) if a and b]
    known = [(s, f) for s, f in readings if role_of(f) not in (None, "date", "time", "symbol")]
    # In "Close LOW" both words are fields; the ticker is the one in capitals.
    return max(known, key=lambda p: (not p[1].isupper(), len(fold(p[1]))), default=None)


def says_percent(name: str) -> bool:
    """Whether a name gives percent as its unit. The level in "VaR 99%" does not."""
    lower = name.casefold()
    unit = r"(?<![\d\s])\s*%|^%|(?<![a-z])(pct|percent|prozent)(?![a-z])"
    return bool(re.search(unit, lower)) and fold(name) not in ("pctchange", "percentchange")


def return_type(name: str) -> str | None:
    """ "log" or "simple", where the name of a column of returns tells."""
    if re.search(r"(?<![a-z])(log|ln)[\W_]*ret", name.casefold()):
        return "log"
    return "simple" if "simple" in fold(name) or meaning(name) == ("return", 1) else None
