"""What the tests of the pages share."""

import shutil
import subprocess
from dataclasses import replace

import pytest

from pdptw_core import Place

SCRIPT = "</script><script>window.attacked=1</script><img src=x onerror='window.attacked=1'>"
HOSTILE = ("<b>", "=1+1", SCRIPT, "{{ 7 * 7 }}", "a\"b'c,d")


def opened(page, path):
    """An error in the page's script fails the test."""
    page.errors = []
    page.on("pageerror", lambda error: page.errors.append(error))
    page.goto(path.as_uri())
    assert page.errors == []
    return page


def on_a_plane(problem):
    """A day of the line, with coordinates for a map."""
    places = (Place(place.name, x=10 * n, y=3 * n * n) for n, place in enumerate(problem.places))
    return replace(problem, places=tuple(places))


def printed(workbook, folder):
    """The text of each page, as LibreOffice prints it."""
    if not (shutil.which("soffice") and shutil.which("pdftotext")):
        pytest.skip("LibreOffice or Poppler is absent")
    profile = f"-env:UserInstallation={folder.as_uri()}/profile"
    subprocess.run(["soffice", profile, "--convert-to", "pdf", "--outdir", folder, workbook], check=True)
    command = ["pdftotext", "-layout", folder / f"{workbook.stem}.pdf", "-"]
    return subprocess.run(command, check=True, capture_output=True, text=True).stdout.split("\f")
