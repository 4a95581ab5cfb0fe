"""From bytes in any usual encoding to UTF-8."""

import codecs
import re

from core.plugin import InputError

from .headers import role_of

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_CODE_PAGES = ("cp1252", "cp1250", "cp1251", "gb18030", "cp932", "cp949", "big5", "mac_roman")


def to_utf8(raw: bytes, encoding: str | None, label: str) -> tuple[bytes, str | None]:
    """The text, and its encoding if that was a guess."""
    head, guess = raw[:4096], None
    encoding = encoding or next((name for mark, name in _MARKS if raw.startswith(mark)), None)
    if not encoding and b"\0" in head:
        even, odd = head[::2].count(0), head[1::2].count(0)
        if abs(even - odd) < len(head) / 4:
            raise InputError(
                f"{label} is not a table: it has NUL bytes, as a binary or a damaged file does. "
                "Save it as CSV, xlsx or Parquet."
            )
        encoding = "utf-16-be" if even > odd else "utf-16-le"
    if not encoding:
        if raw.isascii() or _decodes(raw, "utf-8"):
            return raw, None
        encoding = guess = _code_page(raw)
    try:
        return raw.decode(encoding).removeprefix("\ufeff").encode(), guess
    except LookupError:
        raise InputError(f"Unknown data.encoding '{encoding}'. Try utf-8 or cp1252.") from None
    except UnicodeError:
        raise InputError(
            f"{label} is not valid {encoding} text. Set data.encoding, or save it as UTF-8."
        ) from None


def _decodes(raw: bytes, encoding: str) -> bool:
    try:
        raw.decode(encoding)
    except UnicodeError:
        return False
    return True


def _code_page(raw: bytes) -> str:
    """A table has too few words for statistics alone, so known column names count first."""
    lines = [line for line in raw[:200_000].splitlines()[:-1] if not line.isascii()]
    sample = b"\n".join(lines[:50])

    def known_names(encoding: str) -> int:
        cells = re.split(r"[,;\t|\n]", sample.decode(encoding))[:200]
        return sum(bool(role_of(cell)) for cell in cells if re.search(r"[^\W\x00-\x7f]", cell))

    scores = {page: known_names(page) for page in _CODE_PAGES if _decodes(sample, page)}
    page = max(scores, key=lambda name: scores[name])
    if scores[page] or not re.search(rb"[\x80-\xff]{3}", sample):
        return page
    from charset_normalizer import from_bytes

    match = from_bytes(sample).best()
    return match.encoding if match else page
