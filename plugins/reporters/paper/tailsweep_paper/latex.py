"""The tables in LaTeX. They are ASCII and need only booktabs, so that any engine compiles them."""

import math
import re
import unicodedata
from collections import Counter
from collections.abc import Iterator

from .tables import Table

_OPENING = "% Put \\usepackage{booktabs} in the preamble, and \\input this file.\n"
_SYMBOLS = {
    **{c: f"\\{c}" for c in "&%$#_{}"},
    # After the end of a row, a bare bracket or star would be read as its argument.
    **{c: f"{{{c}}}" for c in "[]*`"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": "$<$",
    ">": "$>$",
    "|": "$|$",
    "−": "$-$",
    "×": r"$\times$",
    '"': "''",
    "–": "--",
    "—": "---",
    "’": "'",
    "‘": "{`}",
    "£": r"\pounds{}",
    "€": "EUR",
    "ı": r"\i{}",
    "ß": r"\ss{}",
    "ø": r"\o{}",
    "Ø": r"\O{}",
    "ł": r"\l{}",
    "Ł": r"\L{}",
    "æ": r"\ae{}",
    "Æ": r"\AE{}",
    "œ": r"\oe{}",
    "Œ": r"\OE{}",
}
_GREEK = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau phi "
    "chi psi omega Gamma Delta Theta Lambda Pi Sigma Phi Psi Omega"
)
_SYMBOLS |= {
    letter: f"$\\{name}$"
    for letter, name in zip("αβγδεζηθικλμνξπρστφχψωΓΔΘΛΠΣΦΨΩ", _GREEK.split(), strict=True)
}
_ACCENTS = dict(
    zip(
        "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327",
        "`'^~=u.\"rHvc",
        strict=True,
    )
)
# These are counts of characters and lines that fit a page of the class `article`, in small type.
_LINE_WIDTH, _LINES_ON_A_PAGE = 74, 36
# LaTeX can hold back only so many floats.
_MOST_FLOATS = 12


def written(tables: list[Table]) -> str:
    seen: Counter[str] = Counter()
    parts = [_OPENING]
    for table in tables:
        for lines in _pages(table):
            seen[table.key] += 1
            label = table.key if seen[table.key] == 1 else f"{table.key}-{seen[table.key]}"
            parts.append(_float(table, lines, label))
            if seen.total() % _MOST_FLOATS == 0:
                parts.append("\\clearpage\n")
    return "\n".join(parts)


def escaped(text: str) -> str:
    """Write text so that it prints as it reads. A letter that TeX lacks becomes its code point."""
    parts: list[str] = []
    for c in unicodedata.normalize("NFKD", text):
        if c in _ACCENTS and parts and parts[-1].isalpha():
            parts[-1] = f"\\{_ACCENTS[c]}{{{parts[-1]}}}"
        elif c in _SYMBOLS:
            parts.append(_SYMBOLS[c])
        elif c == "-" and parts[-1:] == ["-"]:
            parts[-1:] = ["-{}", "-"]
        elif not c.isprintable():
            parts.append(" ")
        elif not unicodedata.combining(c):
            parts.append(c if c.isascii() else f"(U+{ord(c):04X})")
    return re.sub(" +", " ", "".join(parts))


def _width(text: str) -> int:
    """Estimate it in digits. A capital is half as wide again, and a code point takes ten."""
    return len(text) + sum(map(str.isupper, text)) // 2 + 9 * escaped(text).count("(U+")


def _room_for_names(table: Table) -> int | None:
    """Give the characters that the first column may take, or None if every name fits."""
    rows = [table.headers, *(row for rows in table.groups.values() for row in rows)]
    first, *others = (max(map(_width, column)) for column in zip(*rows, strict=True))
    room = max(_LINE_WIDTH - sum(width + 2 for width in others), 10)
    return room if first > room else None


def _pages(table: Table) -> Iterator[list[str]]:
    """Give the lines of each page. A group that goes on has its heading again."""
    room, lines, height = _room_for_names(table), list[str](), 0
    for heading, rows in table.groups.items():
        for place, (name, *figures) in enumerate(rows):
            if height + (0 if place else min(len(rows), 5)) >= _LINES_ON_A_PAGE:
                yield lines
                lines, height = [], 0
            if heading and not (place and lines):
                kind = r"p{0.9\linewidth}" if _width(heading) > _LINE_WIDTH else "l"
                lines += [r"\addlinespace"] * bool(lines)
                lines.append(
                    rf"\multicolumn{{{len(table.headers)}}}{{@{{}}{kind}}}"
                    rf"{{\emph{{{escaped(heading)}}}}} \\"
                )
                height += 1 + math.ceil(len(heading) / _LINE_WIDTH)
            first = rf"\raggedright {escaped(name)}" if room else escaped(name)
            lines.append(" & ".join([first, *map(_figure, figures)]) + r" \\")
            height += math.ceil(1.2 * _width(name) / room) if room else 1
    yield lines


def _figure(text: str) -> str:
    """Hang a star outside the column, so that the digits line up."""
    return escaped(text.removesuffix("*")) + r"\rlap{$^{*}$}" * text.endswith("*")


def _float(table: Table, lines: list[str], label: str) -> str:
    room = _room_for_names(table)
    first = rf"p{{{room / _LINE_WIDTH:.2f}\linewidth}}" if room else "l"
    columns = first + "r" * (len(table.headers) - 1)
    return "\n".join(
        [
            r"\begin{table}[htbp]",
            r"\centering\small",
            r"\setlength{\tabcolsep}{5pt}",
            rf"\caption{{{escaped(table.caption)}}}",
            rf"\label{{tab:{label}}}",
            r"\smallskip",
            r"\begin{tabular*}{\linewidth}{@{\extracolsep{\fill}}" + columns + "}",
            r"\toprule",
            " & ".join(map(escaped, table.headers)) + r" \\",
            r"\midrule",
            *lines,
            r"\bottomrule",
            r"\end{tabular*}",
            r"\par\smallskip",
            rf"\parbox{{\linewidth}}{{\footnotesize {escaped(table.note)}}}",
            "\\end{table}\n",
        ]
    )
