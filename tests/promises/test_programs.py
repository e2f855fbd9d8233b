"""The first promise: a program written against a release keeps working. surface.json records each release."""

import json
from pathlib import Path

import pytest

from deployments._schedules import deployments
from flows.home.settings import Settings
from tests.promises.surface import FLOWS, surface

RELEASES = sorted(Path(__file__).parent.glob("format-*/surface.json"))
_BY_POSITION = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")


def broken_calls(name, then, now):
    """Old parameters keep their place, kind and default. New ones come last, with a default."""
    old, new = then.get("parameters", []), now.get("parameters", [])
    by_position = [parameter for parameter in old if parameter["kind"] in _BY_POSITION]
    if new[: len(by_position)] != by_position or any(parameter not in new for parameter in old):
        yield f"{name} has changed its parameters"
    if any(parameter["default"] is None for parameter in new if parameter not in old):
        yield f"{name} requires a new parameter"
    if not set(then.get("bases", ())) <= set(now.get("bases", ())):
        yield f"{name} has lost a base class"
    yield from broken_names(name, then.get("members", {}), now.get("members", {}))


def broken_names(owner, then, now):
    for name, described in then.items():
        if name in now:
            yield from broken_calls(f"{owner}.{name}", described, now[name])
        else:
            yield f"{owner}.{name} is gone"


@pytest.fixture(scope="module")
def now():
    return surface()


@pytest.fixture(params=RELEASES, ids=lambda path: path.parent.name)
def then(request):
    return json.loads(request.param.read_text())


def test_every_public_name_takes_the_calls_that_it_took(then, now):
    modules = then["modules"].items()
    assert [text for name, names in modules for text in broken_names(name, names, now["modules"][name])] == []


def test_the_comparison_sees_a_break():
    a, b = ({"name": name, "kind": "POSITIONAL_OR_KEYWORD", "default": None} for name in "ab")
    then = {"f": {"parameters": [a]}}
    assert list(broken_names("m", then, {"f": {"parameters": [a, b | {"default": "0"}]}})) == []
    for changed in ({}, {"f": {"parameters": [b]}}, {"f": {"parameters": [a, b]}}):
        assert list(broken_names("m", then, changed))


def test_every_command_takes_the_flags_that_it_took(then, now):
    for command, arguments in then["commands"].items():
        offered = now["commands"][command]
        assert {name: offered.get(name) for name in arguments} == arguments
        assert not [name for name in offered.keys() - arguments.keys() if offered[name]["required"]]


def test_every_deployment_takes_the_parameters_that_it_took(then, now):
    for name, old in then["deployments"].items():
        new = now["deployments"][name]
        assert (new["flow"], new["required"]) == (old["flow"], old["required"])
        for key, limits in old["parameters"].items():
            without_its_pattern = {name: limit for name, limit in limits.items() if name != "pattern"}
            assert new["parameters"].get(key) in (limits, without_its_pattern)


def test_the_entry_points_stay_where_databases_and_scripts_name_them():
    assert {f"flows.office.{name}" for name in FLOWS} <= {found.entrypoint for found in deployments(Settings())}
    assert 'pdptw = "deployments.cli:main"' in (Path(__file__).parents[2] / "pyproject.toml").read_text()
