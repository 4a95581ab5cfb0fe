"""MkDocs hooks, so that pages written for the repository also make a site that works offline."""

import html
import logging
import re
from pathlib import Path
from typing import Any

from latex2mathml.converter import convert

# A warning here fails the strict build.
log = logging.getLogger("mkdocs.hooks")

FORMULA = re.compile(r'<(span|div) class="arithmatex">\\[(\[](.*?)\\[)\]]</\1>', re.S)
LINK_UPWARD = re.compile(r"\[([^\]]+)\]\((\.\./[^)#]+)[^)]*\)")
# Browsers run a function's name into its neighbours, and pad or stretch bars and slashes.
FUNCTION = re.compile(r"<mi>(ln|log|exp|sin|cos|sinh|arctan)</mi>")
BAR_OR_SLASH = re.compile(r"<mo>(&#x0007C;|&#x02016;|&#x0002F;)</mo>")


def on_config(config: Any) -> None:
    """Make the home page's table of contents the navigation, so that there is only one."""
    home = Path(config.docs_dir, "index.md").read_text(encoding="utf-8")
    rows = re.findall(r"^\| (.+?) \| (\[.*) \|$", home, re.M)
    sections = [{subject: re.findall(r"\]\((.+?)\)", links)} for subject, links in rows]
    config.nav = [{"Home": "index.md"}, "tutorial.md", *sections]


def on_page_markdown(markdown: str, page: Any, config: Any, **_: Any) -> str:
    """Name a file that lies outside the manual, where the repository has a link to it."""
    manual = Path(config.docs_dir).resolve()

    def named(link: re.Match[str]) -> str:
        text, target = link[1], (Path(page.file.abs_src_path).parent / link[2]).resolve()
        if target.is_relative_to(manual) or not target.exists():
            return link[0]
        path = f"`{target.relative_to(manual.parent).as_posix()}`"
        return path if text == path else f"{text} ({path})"

    return LINK_UPWARD.sub(named, markdown)


def on_page_content(content: str, page: Any, **_: Any) -> str:
    """Turn LaTeX into MathML, which browsers draw without a script."""

    def drawn(formula: re.Match[str]) -> str:
        tag, latex = formula[1], html.unescape(formula[2])
        try:
            mathml = as_mathml(latex, "block" if tag == "div" else "inline")
        except Exception as error:
            log.warning("%s: cannot draw %s: %r", page.file.src_uri, latex.strip(), error)
            return formula[0]
        return f'<{tag} class="formula">{mathml}</{tag}>'

    content = FORMULA.sub(drawn, content)
    if "$$" in re.sub(r"<code.*?</code>", "", content, flags=re.S):
        log.warning("%s: a $$ formula needs a blank line before and after it", page.file.src_uri)
    return content


def as_mathml(latex: str, display: str) -> str:
    # The converter lines up `align*`, but not `aligned`, which is the one allowed within $$.
    mathml: str = convert(latex.replace("{aligned}", "{align*}"), display=display)
    if unknown := re.search(r"\\[A-Za-z]+", mathml):
        raise ValueError(f"unknown command {unknown[0]}")
    mathml = FUNCTION.sub(r'<mo lspace="0.15em" rspace="0.15em">\1</mo>', mathml)
    return BAR_OR_SLASH.sub(r'<mo stretchy="false" lspace="0" rspace="0">\1</mo>', mathml)
