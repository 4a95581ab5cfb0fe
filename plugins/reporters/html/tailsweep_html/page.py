"""Put the sections in order, and write the page and its figures."""

import base64
import re
from dataclasses import replace
from importlib.resources import files
from pathlib import Path

from jinja2 import Environment, FunctionLoader, StrictUndefined

from core import Result

from . import book, record
from .blocks import Picture, Section
from .canvas import house_style
from .conclusion import conclusion
from .evidence import evidence
from .fitted import diagnostic_sections, fit_sections
from .subject import Subject
from .wording import counted, span

_KINDS = {
    "run": "Backtest of a risk model",
    "sweep": "Selection and backtest of a risk model",
    "backtest": "Backtest of forecasts",
    "forecast": "Risk forecast",
    "fit": "Model fit",
    "diagnose": "Diagnostics",
}


def write(result: Result, folder: Path, detailed: int) -> None:
    assets = result.info.get("assets") or [{}]
    several = "name" in assets[0] and any("asset" in table for table in result.tables.values())
    with house_style():
        if several:
            sections, chosen = book.overview(result, detailed)
            for place, facts in enumerate(chosen, 1):
                own = _sections(Subject(result, facts))
                sections += [_of_asset(section, facts["name"], place) for section in own]
        else:
            sections = _sections(Subject(result, assets[0]))
    sections[0].blocks.extend(record.cautions(result))
    sections += [record.notes(result), record.reproduction(result)]
    sections = [section for section in sections if section.blocks]

    folder.mkdir(parents=True, exist_ok=True)
    for picture in (b for section in sections for b in section.blocks if isinstance(b, Picture)):
        (folder / "figures").mkdir(exist_ok=True)
        (folder / "figures" / f"{picture.name}.svg").write_bytes(picture.svg)
    page = (
        _template_engine()
        .get_template("report.html")
        .render(
            kind=_KINDS.get(result.command, result.command),
            title=counted(len(assets), "asset") if several else _name(result),
            period=f"Data: {span(assets[0])}" if not several and "first" in assets[0] else "",
            sections=sections,
        )
    )
    (folder / "report.html").write_text(page, encoding="utf-8", errors="replace")


def _sections(subject: Subject) -> list[Section]:
    tables = subject.result.tables
    if "diagnostics" in tables:
        return diagnostic_sections(subject)
    if "estimates" in tables:
        return fit_sections(subject)
    return [conclusion(subject), *evidence(subject)]


def _of_asset(section: Section, asset: str, place: int) -> Section:
    # The number keeps apart names that differ only in case, or in what a file name cannot hold.
    prefix = "_".join([str(place), *re.findall(r"[A-Za-z0-9]+", asset[:40])])
    blocks = [
        replace(block, name=f"{prefix}_{block.name}") if isinstance(block, Picture) else block
        for block in section.blocks
    ]
    return Section(section.title, blocks, asset)


def _name(result: Result) -> str:
    name = (result.info.get("assets") or [{}])[0].get("name", "Report")
    if result.command != "backtest":
        return name
    path = str(result.config.get("data", {}).get("path"))
    return "Forecasts" if path.endswith(" in memory>") else Path(path).name


def _template_engine() -> Environment:
    templates = files(__package__) / "templates"
    engine = Environment(
        loader=FunctionLoader(lambda name: (templates / name).read_text(encoding="utf-8")),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    engine.filters["base64"] = lambda data: base64.b64encode(data).decode()
    engine.filters["kind"] = lambda block: type(block).__name__
    return engine
