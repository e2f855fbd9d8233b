import ast
import subprocess
import sys

import pytest

import pdptw_core
from tests.days import ROOT


def imports(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield node.module


@pytest.mark.parametrize(
    ("sources", "barred"),
    [
        ("pdptw_core/**/*.py", ("prefect", "flows", "deployments")),
        ("flows/*.py", ("deployments",)),
        ("pdptw_core/p*.py", ("pandas", "pulp", "openpyxl")),
        (
            "pdptw_core/check.py",
            ("pdptw_core.search", "pdptw_core.bounds", "pdptw_core.model.network", "pdptw_core._sched"),
        ),
    ],
)
def test_imports_run_one_way(sources, barred):
    paths = list(ROOT.glob(sources))
    assert paths
    assert [(path.name, name) for path in paths for name in imports(path) if name.startswith(barred)] == []


def test_only_the_bounds_talk_to_pulp():
    users = {path.parent.name for path in ROOT.glob("pdptw_core/**/*.py") if "pulp" in imports(path)}
    assert users == {"model", "steps"}


def test_the_four_verbs_are_public_and_every_public_name_exists():
    assert all(callable(getattr(pdptw_core, name)) for name in ("read", "solve", "check", "write"))
    assert all(hasattr(pdptw_core, name) for name in pdptw_core.__all__)


def test_telemetry_is_off_before_prefect_is_imported():
    code = "import flows.office, prefect.settings as s; print(s.get_current_settings().server.analytics_enabled)"
    result = subprocess.run(
        [sys.executable, "-c", code], cwd=ROOT, capture_output=True, text=True, env={"HOME": "/nonexistent"}
    )
    assert result.stdout.strip() == "False", result.stderr
