"""The pages in headless Chromium, in frames as wide as a desktop and as a phone."""

import html
import json
import os
import re
import shutil
import subprocess

import pytest

import core

DESKTOP, PHONE = 1200, 360
FLAGS = (
    "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync --dump-dom"
)
INSPECT = """
function inspect(frame) {
  const page = frame.contentDocument;
  const found = {
    overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
    images: Array.from(page.images, (image) => image.naturalWidth),
    fetched: frame.contentWindow.performance.getEntriesByType("resource").map((r) => r.name),
    title: page.title, scripts: page.scripts.length, text: page.body.textContent, sorted: {},
  };
  const table = page.querySelector(".sortable");
  for (const header of table ? table.tHead.rows[0].cells : []) {
    found.sorted[header.textContent] = [1, 2].map(() => {
      header.querySelector("button").click();
      return Array.from(table.tBodies[0].rows, (row) => row.cells[0].textContent);
    });
  }
  return [frame.name, found];
}
addEventListener("load", () => {
  const found = Object.fromEntries(Array.from(document.querySelectorAll("iframe"), inspect));
  document.body.textContent = JSON.stringify(found);
});
"""


@pytest.fixture(scope="module")
def seen(request, tmp_path_factory):
    names = ("chromium", "chromium-browser", "google-chrome")
    browser = next(filter(None, map(shutil.which, names)), None)
    if browser is None:
        pytest.skip("no Chromium or Chrome on PATH")
    scratch = tmp_path_factory.mktemp("browser")
    frames = [
        f'<iframe name="{name} {width}" width="{width}" height="800" srcdoc="'
        f'{html.escape((folder / "report.html").read_text(encoding="utf-8"))}"></iframe>'
        for name, folder in request.getfixturevalue("folders").items()
        for width in (DESKTOP, PHONE)
    ]
    page = scratch / "frames.html"
    page.write_text(
        f'<meta charset="utf-8"><script>{INSPECT}</script><body>{"".join(frames)}', encoding="utf-8"
    )
    command = [browser, *FLAGS.split(), f"--user-data-dir={scratch / 'profile'}", page.as_uri()]
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        command.insert(1, "--no-sandbox")
    done = subprocess.run(command, capture_output=True, encoding="utf-8", timeout=300, check=True)
    found = json.loads(html.unescape(re.search("<body>(.*)</body>", done.stdout, re.S)[1]))
    assert len(found) == len(frames)
    return found


def test_no_page_is_wider_than_the_screen(seen):
    assert {name: page["overflow"] for name, page in seen.items()} == dict.fromkeys(seen, 0)


def test_every_figure_is_drawn_and_nothing_is_fetched(seen):
    for page in seen.values():
        assert page["images"] and all(page["images"])
        assert page["fetched"] == []


def test_a_click_sorts_the_leaderboard_with_blanks_last(seen, folders):
    board = core.load(folders["sweep"]).leaderboard
    orders = seen[f"sweep {DESKTOP}"]["sorted"]

    def ranks(column, ascending):
        ordered = board.dropna(subset=column).sort_values(column, ascending=ascending)
        return ordered["rank"].astype(str).tolist()

    assert len(board) > 10
    assert orders["Rank"] == [ranks("rank", True), ranks("rank", False)]
    assert orders["Validation"][1] == ranks("validation_score", False)
    assert [order[:2] for order in orders["Test"]] == [ranks("test_score", up) for up in (1, 0)]
    by_name = board.set_index(board["rank"].astype(str)).loc[orders["Candidate"][0], "model"]
    assert by_name.is_monotonic_increasing


def test_names_are_shown_and_never_run(seen, odd_names):
    page = seen[f"book {PHONE}"]
    assert page["scripts"] == 1 and page["title"].startswith("2 assets")
    assert all(name in page["text"] for name in odd_names)
