"""Put the sections in order, and write the page and its figures."""

import base64
import re
from collections.abc import Callable
from dataclasses import replace
from importlib.resources import files
from pathlib import Path

from jinja2 import Environment, FunctionLoader, StrictUndefined

from core import InputError, Result
from core.plugin import View

from . import assets, daily, record, supervision
from .blocks import Block, Code, Section, Text
from .chart import Chart
from .conclusion import conclusion, own_conclusion
from .evidence import detail_sections, forecast_sections
from .fitted import diagnostic_sections, fit_sections
from .positions import position_sections
from .selection import selection
from .spelling import counted, span
from .stress import stress_sections
from .svg import svg

# What follows the conclusion for a method's forecasts, in order. Each gives sections, and those
# with no blocks are left out. A sweep that does not recommend its winner has them for both.
SECTIONS: list[Callable[[View], list[Section]]] = [
    forecast_sections,
    position_sections,
    detail_sections,
]
_KINDS = {
    "run": "Backtest of a risk model",
    "sweep": "Selection and backtest of a risk model",
    "backtest": "Backtest of forecasts",
    "forecast": "Risk forecast",
    "update": "Daily risk report",
    "stress": "Stress test",
    "fit": "Model fit",
    "diagnose": "Diagnostics",
}


def write(result: Result, folder: Path, detailed: int) -> None:
    page, figures = render(result, detailed)
    folder.mkdir(parents=True, exist_ok=True)
    for name, figure in figures.items():
        (folder / "figures").mkdir(exist_ok=True)
        (folder / "figures" / f"{name}.svg").write_bytes(figure)
    (folder / "report.html").write_text(page, encoding="utf-8", errors="replace")


def render(result: Result, detailed: int) -> tuple[str, dict[str, bytes]]:
    """Give the page, and the figures in it by name."""
    view, sections = View.of(result), contents(result, detailed)
    blocks = (block for section in sections for block in section.blocks)
    figures = {block.name: svg(block) for block in blocks if isinstance(block, Chart)}
    page = (
        _template_engine()
        .get_template("report.html")
        .render(
            kind=_KINDS.get(result.command, result.command),
            title=_title(view),
            period=_period(view),
            particulars=[line.split(": ", 1) for line in view.says("particulars").splitlines()],
            sections=sections,
            figures=figures,
        )
    )
    return page, figures


def fragment(result: Result) -> str:
    """Give the page's summary, in the style of whatever notebook shows it."""
    first, *others = contents(result, detailed=0)
    # A notebook has no section of notes to refer to, so it lists what went wrong.
    cautions = record.cautions(result)
    blocks = [block for block in first.blocks if block not in cautions]
    blocks += [Text(text)] if (text := View.of(result).says("backtest in python")) else []
    for section in others:
        blocks += [Text("", section.title), *section.blocks] if section.is_summary else []
    blocks += record.problems(result)
    # The command that repeats a job, and the words before it, are about a saved folder.
    commands = [place for place, block in enumerate(blocks) if isinstance(block, Code)]
    blocks = [block for place, block in enumerate(blocks) if not {place, place + 1} & {*commands}]
    figures = {block.name: svg(block) for block in blocks if isinstance(block, Chart)}
    return _template_engine().get_template("notebook.html").render(blocks=blocks, figures=figures)


def chart_named(result: Result, name: str | None, detailed: int) -> Chart:
    charts = {
        # Away from its section, a figure must say whose it is.
        block.name: replace(block, title=" · ".join(filter(None, [section.part, block.title])))
        for section in contents(result, detailed)
        for block in section.blocks
        if isinstance(block, Chart)
    }
    if not charts:
        raise InputError(f"A result of {result.command} has no figure. Try run, or diagnose.")
    if name is None:
        name = next((name for name in charts if "var_" in name), next(iter(charts)))
    if name not in charts:
        raise InputError(f"There is no figure '{name}'. This result has: {', '.join(charts)}.")
    return charts[name]


def contents(result: Result, detailed: int) -> list[Section]:
    """Give all that the page says and shows, as plain data."""
    view = View.of(result)
    if view.has_several_assets:
        sections, chosen = assets.overview(view, detailed)
        for place, name in enumerate(chosen, 1):
            # The number keeps apart names that differ only in case, or in what no file name holds.
            prefix = "_".join([str(place), *re.findall(r"[A-Za-z0-9]+", name[:40]), ""])
            sections += _as_part(_sections(view.assets[name]), name, prefix)
    else:
        sections = _sections(view)
    alerts = [Text(text, "Alert.")] if (text := view.says("alerts")) else []
    sections[0].blocks[1:1] = [*alerts, *daily.news(view)]
    if looks := view.says("daily looks"):
        sections[0].blocks.append(Text(looks))
    sections[0].blocks.extend(record.cautions(result))
    sections[1:1] = [*daily.sections(view), *supervision.sections(view)]
    sections += [record.notes(result), record.reproduction(view)]
    return [section for section in sections if section.blocks]


def _sections(view: View) -> list[Section]:
    tables, answer = view.result.tables, view.answer
    if "diagnostics" in tables:
        return diagnostic_sections(view)
    if "estimates" in tables:
        return fit_sections(view)
    opening = [*stress_sections(view), *conclusion(view), *selection(view)]
    if answer is view:
        return [*opening, *_evidence(view)]
    return [
        *opening,
        *_as_part([*own_conclusion(answer), *_evidence(answer)], "Recommended", "recommended_"),
        *_as_part([*own_conclusion(view), *_evidence(view)], "Top-ranked", ""),
    ]


def _evidence(view: View) -> list[Section]:
    return [section for make in SECTIONS for section in make(view)]


def _as_part(sections: list[Section], part: str, prefix: str) -> list[Section]:
    """Label the sections as `part`, and put `prefix` before the names of their figures."""

    def renamed(block: Block) -> Block:
        return replace(block, name=prefix + block.name) if isinstance(block, Chart) else block

    return [
        Section(
            section.title,
            [renamed(block) for block in section.blocks],
            f"{part} · {section.part}" if section.part else part,
        )
        for section in sections
    ]


def _period(view: View) -> str:
    if "first" not in view.facts:
        return ""
    return f"{'Outcomes' if view.result.command == 'update' else 'Data'}: {span(view.facts)}"


def _title(view: View) -> str:
    if view.has_several_assets:
        return counted(len(view.assets), "asset")
    if view.result.command != "backtest":
        return view.says("book") or str(view.facts.get("name", "Report"))
    if isinstance(view["data.path"], dict) or (view.candidate and not view.data_was_kept):
        return counted(len(view.table("leaderboard")) or 1, "model")
    return Path(str(view["data.path"])).name if view.data_was_kept else "Forecasts"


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
