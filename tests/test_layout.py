import ast
import subprocess
import sys

import pytest

import pdptw_core
from tests.days import ROOT

LAYERS = [
    ["deployments"],
    ["flows"],
    ["pdptw_core.compare", "pdptw_core.history"],
    ["pdptw_core.office"],
    ["pdptw_core.dispatch"],
    ["pdptw_core.loop"],
    ["pdptw_core.over", "pdptw_core.under", "pdptw_core.steps"],
    ["pdptw_core.model"],
    ["pdptw_core.intake"],
    ["pdptw_core.route", "pdptw_core.check"],
    ["pdptw_core.travel"],
    ["pdptw_core.plan", "pdptw_core.problem"],
    ["pdptw_core.common"],
]
SOURCES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts): path
    for top in ("deployments", "flows", "pdptw_core")
    for path in (ROOT / top).rglob("*.py")
}


def imports(path):
    """Every name that the file imports, in full."""
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path} has a relative import"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def layer_of(name):
    """Depth and part. The names that `pdptw_core` itself offers lie between the flows and the rest."""
    for depth, parts in enumerate(LAYERS):
        for part in parts:
            if f"{name}.".startswith(f"{part}."):
                return depth, part
    return (1.5, "pdptw_core") if name.split(".")[0] == "pdptw_core" else None


def test_imports_run_down_the_layers():
    assert {module for module in SOURCES if layer_of(module)[1] == "pdptw_core"} == {"pdptw_core.__init__"}
    wrong = [
        (module, name)
        for module, path in SOURCES.items()
        for name in imports(path)
        if layer_of(name) and layer_of(name) != layer_of(module) and layer_of(name)[0] <= layer_of(module)[0]
    ]
    assert wrong == []


def test_an_underscore_name_is_imported_only_within_its_package():
    wrong = []
    for module, path in SOURCES.items():
        for name in imports(path):
            owner, underscore, rest = name.partition("._")
            if layer_of(name) and underscore and not rest.startswith("_") and owner != module.rpartition(".")[0]:
                wrong.append((module, name))
    assert wrong == []


@pytest.mark.parametrize(
    ("sources", "barred"),
    [
        ("pdptw_core/**/*.py", ("prefect",)),
        ("pdptw_core/*.py", ("pandas", "pulp", "openpyxl", "numba")),
        ("pdptw_core/route/*.py", ("numba",)),
    ],
)
def test_libraries_stay_in_their_layers(sources, barred):
    paths = list(ROOT.glob(sources))
    assert paths
    assert [(path.name, name) for path in paths for name in imports(path) if name.startswith(barred)] == []


def test_only_the_models_talk_to_pulp():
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
