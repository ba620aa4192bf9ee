"""A batch's index page, in a real browser."""

import os
from pathlib import Path

import imageio.v3 as iio
import numpy as np
import pytest
from click.testing import CliRunner

from frameden.cli.main import main
from frameden.jobs.summary import Summary

MARKUP = "<img src=x onerror=alert(1)>&amp;\"'#?%41 {{1+1}}"


def batch(*names, status=0):
    line = ["denoise", *names, "--out-dir", "out", "--estimator", "wiener", "--set", "noise.sigma=10", "--jobs", "1"]
    run = CliRunner().invoke(main, line, catch_exceptions=False)
    assert run.exit_code == status, run.output
    return run


@pytest.fixture(autouse=True)
def inputs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, sigma in {"a": 10, MARKUP: 10, "javascript:alert(1)": 25}.items():
        iio.imwrite(
            Path(f"{name}.png").absolute(), np.random.default_rng(0).normal(128, sigma, (48, 64)).astype(np.uint8)
        )
    Path("bad.png").write_text("damaged")


@pytest.fixture
def page(browser):
    page, trouble = browser.new_page(offline=True), []
    for event in ("console", "pageerror", "dialog", "requestfailed"):
        page.on(event, lambda problem: trouble.append(problem))
    yield page
    page.close()
    assert trouble == []


def test_doubts_come_first_and_names_stay_text(page, tmp_path):
    batch("a.png", f"{MARKUP}.png", "bad.png", "javascript:alert(1).png", status=1)
    os.rename("out", "moved")
    page.goto((tmp_path / "moved/index.html").as_uri())
    names = ["javascript:alert(1).png", "bad.png", "a.png", f"{MARKUP}.png"]
    assert page.locator("h2").all_inner_texts() == names
    assert page.inner_text("h1") == "4 inputs: 1 in doubt, 1 failed" and "level-mismatch" in page.inner_text("article")
    assert page.evaluate("[...document.images].map(image => image.naturalWidth)") == [64] * 6
    before, after = (iio.imread(f"moved/a.report/{name}.png") for name in ("before", "after"))
    assert (
        np.array_equal(before, iio.imread("a.png")) and np.abs(after - iio.imread("moved/a.png").astype(int)).max() <= 1
    )
    for name in names[:1] + names[2:]:
        page.get_by_role("link", name=name, exact=True).click()
        assert page.inner_text("h1") == name
        page.go_back()


def test_a_thousand_rows_load_scroll_and_fit_a_phone(page, tmp_path):
    batch("a.png", f"{MARKUP}.png")
    rows = [
        {
            "input": f"{number}" * 40,
            "output": f"out/{number}.png",
            "status": "done",
            "doubts": "no-noise" * (number == 700),
        }
        for number in range(998)
    ]
    for number in range(998):
        os.makedirs(f"out/{number}.report")
        for name in ("before.png", "after.png", "report.html"):
            os.link(f"out/a.report/{name}", f"out/{number}.report/{name}")
    Summary(Path("out/summary.csv")).save(rows)
    batch("a.png", f"{MARKUP}.png")
    page.set_viewport_size({"width": 360, "height": 640})
    page.goto((tmp_path / "out/index.html").as_uri())
    assert page.locator("article").count() == 1000 and page.inner_text("h2") == "700" * 40
    page.locator("img").last.scroll_into_view_if_needed()
    page.wait_for_function("() => document.images[1999].naturalWidth == 64")
    assert page.evaluate("document.documentElement.scrollWidth") <= 360


def test_a_page_that_is_not_ours_is_left_alone():
    assert "index: out/index.html" in batch("a.png", f"{MARKUP}.png").stdout
    edited = Path("out/index.html").read_text("utf-8").replace("inputs", "scans")
    Path("out/index.html").write_text(edited, "utf-8")
    assert "[no-index]" in batch("a.png", f"{MARKUP}.png").stderr
    assert Path("out/index.html").read_text("utf-8") == edited
