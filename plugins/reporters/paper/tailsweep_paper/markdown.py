"""The tables in Markdown, with pipes."""

import re

from .tables import Table

_ENTITIES = str.maketrans({"&": "&amp;", "<": "&lt;", "~": "&#126;", "$": "&#36;"})


def written(tables: list[Table]) -> str:
    return "\n".join(map(_table, tables))


def escaped(text: str) -> str:
    plain = " ".join("".join(c if c.isprintable() else " " for c in text).split())
    # Not every dialect lets a backslash escape these.
    return re.sub(r"[\\`*_\[\]|]", r"\\\g<0>", plain).translate(_ENTITIES)


def _table(table: Table) -> str:
    others = len(table.headers) - 1
    rows = [[escaped(header) for header in table.headers], [":--", *["--:"] * others]]
    for heading, lines in table.groups.items():
        if heading:
            rows.append([f"**{escaped(heading)}**", *[""] * others])
        rows += [[escaped(cell) for cell in line] for line in lines]
    body = "\n".join(f"| {' | '.join(row)} |" for row in rows)
    return f"**{escaped(table.caption)}**\n\n{body}\n\n{escaped(table.note)}\n"
