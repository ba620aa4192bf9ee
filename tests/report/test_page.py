"""report.html in a real browser."""

import io
import shutil

import numpy as np
import pytest
from PIL import Image

from frameden.findings import Finding
from frameden.images import picture_from_array
from frameden.pipeline.result import BarCheck, Prediction


@pytest.fixture
def opened(browser, report, tmp_path):
    """Open a page moved away from its folder, offline. Any request or error fails the test."""
    page, trouble = browser.new_page(offline=True), []
    address = (tmp_path / "alone.html").as_uri()
    page.on("request", lambda request: request.url == address or trouble.append(request.url))
    for event in ("console", "pageerror"):
        page.on(event, lambda problem: trouble.append(problem))

    def open_report(**changes):
        shutil.move(report(**changes)[0] / "report.html", tmp_path / "alone.html")
        page.goto(address)
        assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
        return page

    yield open_report
    page.close()
    assert trouble == []


def share_showing_the_input(page):
    pixels = np.asarray(Image.open(io.BytesIO(page.locator(".compare").screenshot())).convert("L"))
    return np.mean(pixels[len(pixels) * 3 // 4] < 128)


def test_the_slider_follows_the_mouse_and_the_keys(opened):
    page = opened()
    assert share_showing_the_input(page) == pytest.approx(0.5, abs=0.02)
    box = page.locator(".compare").bounding_box()
    page.mouse.move(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)
    page.mouse.down()
    page.mouse.move(box["x"] + box["width"] / 5, box["y"] + box["height"] / 2)
    page.mouse.up()
    assert share_showing_the_input(page) == pytest.approx(0.2, abs=0.03)
    page.keyboard.press("End")
    assert share_showing_the_input(page) > 0.97


def test_everything_is_on_the_page_and_fits_a_phone(opened):
    page = opened()
    assert [image.get_attribute("alt") for image in page.locator("img").all()][2:] == ["Residual", "Uncertainty"]
    titles = {chart.get_attribute("aria-label").split(": ")[1].split()[0] for chart in page.locator("svg").all()}
    assert (titles, page.locator("svg").count()) == ({"Trace", "Posterior", "Fitted"}, 10)
    assert page.locator("tr.unsettled").first.inner_text().split()[:2] == ["a", "alpha"]
    assert page.inner_text("#hyper-warnings") == "not converged: a"
    assert "under 0.93" in page.locator("tr.unsettled").first.inner_text()
    assert "rescale 25%" in page.inner_text("#acceptance")
    page.set_viewport_size({"width": 360, "height": 640})
    assert page.evaluate("document.documentElement.scrollWidth") <= 360


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({}, ["have converged on the image", "hyper-parameters have not converged. 2 of 7 unsettled"]),
        ({"converged": False, "image_psrf": 1.4}, ["not converged on the image", "1.400", "sampler.max_iterations"]),
        ({"converged": False, "findings": (Finding("modes", "in any words"),)}, ["several modes", "will not change"]),
        ({"converged": False, "psrf": 2.0, "hyper": True}, ["have converged on the image", "Do not rely on"]),
        ({"counts": ()}, ["No chains were run"]),
    ],
)
def test_the_verdict(opened, changes, words):
    verdict = opened(**changes).inner_text("#verdict")
    assert all(phrase in verdict for phrase in words), verdict


def test_file_names_and_warnings_stay_text(opened):
    name = '<img src=x onerror=alert(1)> & {{ 7 * 7 }} "é".png'
    page = opened(input_name=name, findings=(Finding("input", "</ul><script>alert(1)</script>"),))
    assert (page.inner_text("h1"), page.title()) == (name, f"{name}: frameden report")
    assert "</ul><script>" in page.inner_text("#warnings")
    assert (page.locator("script").count(), page.locator("header img").count()) == (1, 0)


def test_the_page_leads_with_the_image_and_its_error(opened):
    shape, check = (1, 24, 32, 1), BarCheck(0.947, (1.0, 2.0, 4.0), (1.1, 2.0, 3.8))
    replaced = np.zeros(shape, bool)
    replaced[0, 3, 4:7] = True
    page = opened(
        level_factors=np.array([[0.5, 2], [0.5, 2]]),
        error_planes=np.ones(shape),
        predicted=Prediction(2.5, 40.17, 6.0, 255),
        error_check=check,
        replaced_planes=replaced,
    )
    shown = [image.get_attribute("alt") for image in page.locator("img").all()][2:]
    assert shown == ["Error", "Residual", "Uncertainty", "Noise level over the field", "Replaced pixels"]
    assert page.locator("[alt=Error]").bounding_box()["y"] < page.locator("#verdict").bounding_box()["y"]
    assert "gain 6.0 dB" in page.inner_text("#prediction") and "3 pixels were" in page.inner_text("#pictures")
    assert "40.17" in page.inner_text("#metrics") and "94.7%" in page.inner_text("#calibration")
    page.set_viewport_size({"width": 360, "height": 640})
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    assert "rough, since it rains" in opened(error_planes=np.ones(shape), error_doubt="it rains").inner_text(
        "#prediction"
    )


def test_a_large_image_is_reduced_and_shown_in_detail(opened):
    samples = np.zeros((600, 2001), np.float32)
    samples[:9, :9] = np.nan
    page = opened(picture=picture_from_array(samples))
    sizes = page.evaluate("[...document.querySelectorAll('.before')].map(i => [i.naturalHeight, i.naturalWidth])")
    assert sizes == [[512, 512], [200, 667]]
    assert "Missing pixels" in page.inner_text("#pictures")


def test_the_planes_of_a_stack_can_be_stepped_through_and_are_shown_cut_across(opened):
    shades = np.arange(0, 250, 50, dtype=np.uint8)
    page = opened(picture=picture_from_array(np.broadcast_to(shades[:, None, None, None], (5, 24, 32, 1))))

    def pixels(selector):
        return np.asarray(Image.open(io.BytesIO(page.locator(selector).first.screenshot())).convert("L"))

    assert np.median(pixels("#stack .step:visible img")) == 100
    page.locator(".stepper input").press("ArrowRight")
    assert np.median(pixels("#stack .step:visible img")) == 150
    assert page.locator(".stepper output").inner_text() == "Plane 3"
    section = pixels("#section img")
    assert section[len(section) // 10 :: len(section) // 5, 20][:5].tolist() == shades.tolist()
