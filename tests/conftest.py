import os
import shutil
import tempfile
from pathlib import Path

import pytest
from hypothesis import settings

import flows  # noqa: F401  It switches telemetry off before any test imports Prefect.
from pdptw_core.common.doubt import STRICT
from tests.days import ROOT

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")
# Whatever Prefect profile or server the developer has, the tests use their own.
for name in [name for name in os.environ if name.startswith("PREFECT_API")]:
    del os.environ[name]
os.environ["PREFECT_HOME"] = tempfile.mkdtemp(prefix="pdptw-tests-")
os.environ[STRICT] = "1"


def pytest_unconfigure():
    shutil.rmtree(os.environ["PREFECT_HOME"], ignore_errors=True)


@pytest.fixture(scope="session")
def shared():
    folder = Path(os.environ.get("PDPTW_SHARED", ROOT.parent / "shared"))
    if not (folder / "data").is_dir():
        pytest.skip("the public data is absent; set PDPTW_SHARED to its folder")
    return folder


@pytest.fixture(scope="session")
def compiled():
    from pdptw_core.loop._warm_up import warm_up
    from pdptw_core.loop.compiling import not_compiled, work

    work("", *(group.value for group in not_compiled()))  # the test processes share them out
    warm_up()


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        installed = shutil.which("chromium") or shutil.which("google-chrome")
        if not installed and not Path(playwright.chromium.executable_path).exists():
            pytest.skip("Chromium is absent; run: playwright install chromium")
        browser = playwright.chromium.launch(executable_path=installed, args=["--disable-background-networking"])
        yield browser
        browser.close()


@pytest.fixture
def page(browser):
    """With a storage of its own."""
    page = browser.new_page(viewport={"width": 1400, "height": 1000})
    page.outside = []

    def only_loopback(route):
        if route.request.url.startswith(("http://127.0.0.1", "file:")):
            return route.continue_()
        page.outside.append(route.request.url)
        return route.abort()

    page.route("**/*", only_loopback)
    yield page
    page.close()
