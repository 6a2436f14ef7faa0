"""The page, in a real browser."""

import shutil

import pandas as pd
import xarray as xr
from playwright.sync_api import sync_playwright

from tests.support import climlife, file_inputs, require, write_study

NAME = "<script>alert(1)</script> $x^$"


def test_report_is_self_contained_and_shows_the_results(tables, tmp_path):
    browser_path = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    require(browser_path, "Chromium on PATH")
    adaptation = {"<b>none</b>": {}, "$\\half$": {"heat": 0.5}}
    study = write_study(tmp_path / "s.yaml", cities=[{"name": NAME}], inputs=file_inputs(tables), adaptation=adaptation)
    climlife("run", study, "--out", tmp_path)
    requests, faults = [], []
    with sync_playwright() as playwright:
        flags = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
        page = playwright.chromium.launch(executable_path=browser_path, args=flags).new_page()
        page.on("request", lambda request: requests.append(request.url))
        page.on("console", lambda message: faults.append(message.text))
        page.on("pageerror", lambda error: faults.append(error))
        page.goto((tmp_path / "report.html").as_uri())
        assert NAME in page.inner_text("h1")
        assert page.locator("script, b").count() == 0
        assert page.evaluate("[...document.images].map(image => image.naturalWidth > 0)") == [True] * 6
        assert "SYNTHETIC" in page.inner_text(".banner")
        opening, limits = page.inner_text("section >> nth=0"), page.inner_text("#limits")
        page.set_viewport_size({"width": 375, "height": 700})
        assert page.evaluate("document.documentElement.scrollWidth") <= 375
    assert not faults
    assert [url for url in requests if not url.startswith("data:")] == [(tmp_path / "report.html").as_uri()]

    values = pd.read_csv(tmp_path / "epv.csv").merge(pd.read_csv(tmp_path / "epv_intervals.csv"))
    row = values.query(
        "sex == 'total' and scenario == 'rcp85' and age == 60 and year == 2050 and interest == 0.02"
    ).iloc[0]
    expected = (
        f"{100 * row.change:+.2f} % (95 % interval {100 * row.change_lower:+.2f} to {100 * row.change_upper:+.2f} %)"
    )
    assert expected.replace("-", "−") in opening
    hotter = xr.load_dataset(next(tmp_path.glob("cities/*/histograms.nc"))).hotter_than_observed
    assert f"{100 * hotter.sel(scenario='rcp85', year=slice(2081, 2100)).mean():.2f} %" in limits
