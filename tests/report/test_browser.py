"""The page in headless Chromium, opened from a local file with networking off."""

import io
import os
import shutil
from dataclasses import replace

import numpy as np
import pytest
from matplotlib.image import imread

import bayes_srgm as bs
from bayes_srgm.cli import main

PHONE, DESKTOP, PAPER = 360, 1200, 688
FIGURES = {
    *("forecast", "intensity", "laplace", "survival", "remaining", "cost", "ratio", "pcpo"),
    *("duane", "backtest", "replicates", "u", "y", "engines0", "prior"),
}
#: Whatever is wider than the window, or than the box that holds it.
OVERFLOWING = """() => [document.documentElement, ...document.querySelectorAll('main *')]
    .filter(e => !e.closest('svg') && (e.scrollWidth > e.clientWidth + 1 && e.clientWidth
        || e.getBoundingClientRect().right > innerWidth + 1))
    .map(e => e.outerHTML.slice(0, 90))"""
#: The labels that the edge of their figure cuts off.
CLIPPED = """() => [...document.querySelectorAll('svg text')].filter(e => {
    const own = e.getBoundingClientRect(), frame = e.closest('svg').getBoundingClientRect();
    return own.left < frame.left - 2 || own.right > frame.right + 2 || own.top < frame.top - 2
        || own.bottom > frame.bottom + 2}).map(e => e.textContent)"""


@pytest.fixture(scope="module")
def browser():
    path = next(filter(None, map(shutil.which, ("chromium", "chromium-browser"))), None)
    if path is None:
        stop = pytest.fail if os.environ.get("CI") else pytest.skip
        stop("no chromium on PATH; install it to test the report in a browser")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(
            executable_path=path, args=["--disable-background-networking"]
        )


@pytest.fixture
def visit(browser, tmp_path):
    """Open a page. By the end of the test it must have asked for nothing and logged nothing."""
    context, events, opened = browser.new_context(offline=True), [], []
    context.on("request", lambda request: events.append(request.url))
    context.on("console", lambda message: events.append(message.text))  # Blocked loads too.

    def open_page(html, width):
        path = tmp_path / f"page{len(opened)}.html"
        path.write_text(html, "utf-8")
        opened.append(path.as_uri())
        page = context.new_page()
        page.set_viewport_size({"width": width, "height": 800})
        page.goto(path.as_uri())
        return page

    yield open_page
    context.close()
    assert events == opened


@pytest.mark.slow
def test_every_figure_is_drawn(visit, dated_report):
    page = visit(dated_report.html(), DESKTOP)
    picture = imread(io.BytesIO(page.screenshot(full_page=True)))
    figures = page.locator("figure").all()
    assert {one.get_attribute("id").removesuffix("-figure") for one in figures} == FIGURES
    for one in figures:
        x, y, width, height = (int(value) for value in one.locator("svg").bounding_box().values())
        assert min(width, height) > 200
        # Axes, grids and text are grey, and the legend is at the top: any colour below is data.
        inside = picture[y + height // 4 : y + height, x : x + width]
        assert (np.ptp(inside[..., :3], axis=2) > 0.15).sum() > 50, one.get_attribute("id")
        assert one.locator("figcaption").inner_text()


def test_links_and_labels_find_their_targets(visit, dated_report):
    page = visit(dated_report.html(), DESKTOP)
    ids = page.eval_on_selector_all("[id]", "all => all.map(e => e.id)")
    assert len(ids) == len(set(ids))
    wanted = page.eval_on_selector_all(
        "body [href], [aria-labelledby]",
        "all => all.map(e => e.getAttribute('href') ?? '#' + e.getAttribute('aria-labelledby'))",
    )
    assert set(wanted) <= {f"#{name}" for name in ids}


@pytest.mark.parametrize(("width", "media"), [(PHONE, "screen"), (720, "screen"), (PAPER, "print")])
def test_nothing_overflows(visit, dated_report, width, media):
    page = visit(dated_report.html(), width)
    page.emulate_media(media=media)
    assert page.evaluate(OVERFLOWING) == []
    assert page.evaluate(CLIPPED) == []


def test_the_page_shows_the_numbers_of_the_json(visit, dated_report):
    page, found = visit(dated_report.html(), DESKTOP), dated_report.to_dict()
    text = " ".join(page.inner_text("main").split())
    for sentence in (*found["sentences"], found["advice"], found["data"]["fingerprint"]):
        assert sentence in text
    rows = [row.split("\t") for row in page.locator(".ranking tbody tr").all_inner_texts()]
    assert [(row[0], row[1]) for row in rows] == [
        (row["model"], f"{row['log_score']:.1f}") for row in found["tables"]["ranking"]
    ]


def test_markup_in_a_name_or_note_is_text(visit, dated_report, markup):
    page = visit(dated_report.html(), PHONE)
    assert page.inner_text("h1") == markup
    assert page.title().startswith(markup)
    assert f"{markup}\\x1b[2J" in page.inner_text("#data")
    assert "=<b>go</b>" in page.text_content("#ratio-figure svg")
    assert page.locator("img, script, svg b, table b").count() == 0


@pytest.mark.slow
def test_markup_in_a_file_column_or_unit_is_text(visit, tmp_path):
    source, out = tmp_path / "<img src=x>.csv", tmp_path / "out.html"
    column, unit = "<script>alert(1)</script>", "<i>$x$\uc2dc\uac04</i>"
    source.write_text(f"tester,{column}\nan,14\nbo,17\ncy,20\n", "utf-8")
    reading = ["--column", column, "--kind", "intervals", "--unit", unit]
    assert main(["report", str(source), "-o", str(out), "-m", "go-nhpp", *reading]) == 0
    page = visit(out.read_text("utf-8"), PHONE)
    assert "<img src=x>" in page.inner_text("h1")
    assert column in page.inner_text("#data")
    assert unit in page.text_content("#forecast-figure svg")
    assert page.locator("img, script, svg i, p i").count() == 0
    assert page.evaluate(OVERFLOWING) == []


@pytest.mark.slow
@pytest.mark.parametrize("case", ["sys1", "tracker", "long words"])
def test_a_full_report_fits_a_phone(visit, tracker_export, case):
    data = bs.read(tracker_export(100_000, 1000)) if case == "tracker" else bs.dataset("sys1")
    models = None
    if case == "long words":
        scaled = bs.FailureTimes(np.array(data.times) * 1e6, name="n" * 200, unit="u" * 60)
        data, models = replace(scaled, note="w" * 300), {"m" * 80: "jm", "other": "weibull"}
    page = visit(bs.analyse(data, models).html(), PHONE)
    assert page.locator("figure svg").count() >= 12
    assert page.evaluate(OVERFLOWING) == []
    assert page.evaluate(CLIPPED) == []
