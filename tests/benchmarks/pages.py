"""python -m tests.benchmarks.pages SHARED: how large the report is, and how soon Chromium shows it."""

import shutil
import sys
import tempfile
import time
from pathlib import Path

from playwright.sync_api import sync_playwright

import pdptw_core
from tests.benchmarks.days import depot_day

_DRAWN = "() => new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))"


def seconds_until_drawn(page, action):
    began = time.monotonic()
    action()
    page.evaluate(_DRAWN)
    return time.monotonic() - began


def measure(name, problem, browser):
    plan, page = pdptw_core.solve(problem, time_limit=10), browser.new_page(viewport={"width": 1440, "height": 900})
    with tempfile.TemporaryDirectory() as folder:
        began = time.monotonic()
        report = pdptw_core.write(problem, plan, folder) / "report.html"
        written = time.monotonic() - began
        opening = seconds_until_drawn(page, lambda: page.goto(report.as_uri()))
        search = seconds_until_drawn(page, lambda: page.fill("#search", problem.requests[-1].id))
        print(
            f"{name}: {page.locator('#stops tbody tr').count()} rows, {report.stat().st_size / 1000:,.0f} kB, "
            f"all written in {written:.1f} s, opened in {opening:.1f} s, searched in {search:.1f} s"
        )


def main(shared):
    wholesaler = pdptw_core.read(shared / "days/wholesaler.xlsx", map=shared / "maps/liechtenstein.osm.pbf")
    days = {"100 deliveries": depot_day(100), "wholesaler": wholesaler, "2,000 deliveries": depot_day(2000)}
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=shutil.which("chromium"), args=["--disable-background-networking"]
        )
        for name, problem in days.items():
            measure(name, problem, browser)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
