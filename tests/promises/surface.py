"""python -m tests.promises.surface: the public names, signatures, commands and deployments of this tree, as JSON."""

import argparse
import dataclasses
import importlib
import inspect
import json

MODULES = (
    "pdptw_core",
    "pdptw_core.check",
    "pdptw_core.plan",
    "pdptw_core.problem",
    "pdptw_core.travel",
    "flows.office",
    "deployments.cli",
)
FLOWS = ("inbox", "nightly", "manual")


def _parameters(function):
    return [
        {"name": p.name, "kind": p.kind.name, "default": None if p.default is p.empty else repr(p.default)}
        for p in inspect.signature(function).parameters.values()
    ]


def _described(thing):
    thing = getattr(thing, "fn", thing)
    if inspect.isfunction(thing):
        return {"parameters": _parameters(thing)}
    if not inspect.isclass(thing):
        return {}
    members = {name: _described(member) for name, member in vars(thing).items() if not name.startswith("_")}
    members |= {field.name: {} for field in dataclasses.fields(thing)} if dataclasses.is_dataclass(thing) else {}
    built = "__init__" in vars(thing) and not getattr(thing, "_is_protocol", False)
    return {
        "parameters": _parameters(thing) if built else [],
        "members": members,
        "bases": [base.__name__ for base in thing.__mro__[1:] if base.__module__ == "builtins"],
    }


def _arguments(command):
    return {
        " ".join(action.option_strings) or action.dest: {
            "position": None if action.option_strings else command._get_positional_actions().index(action),
            "required": action.required,
            "takes_value": action.nargs != 0,
            "default": repr(action.default),
            "choices": list(action.choices or ()),
        }
        for action in command._actions
        if not isinstance(action, argparse._SubParsersAction)
    }


def _deployment(flow):
    schema = flow.parameters.model_dump()
    limits = ("type", "default", "enum", "minimum", "maximum", "exclusiveMinimum", "exclusiveMaximum", "pattern")
    return {
        "flow": flow.name,
        "required": schema["required"],
        "parameters": {name: {k: v[k] for k in limits if k in v} for name, v in schema["properties"].items()},
    }


def surface():
    from deployments._arguments import parser
    from flows import office

    modules = {name: importlib.import_module(name) for name in MODULES}
    commands = parser()._subparsers._group_actions[0].choices | {"": parser()}
    return {
        "modules": {name: {n: _described(getattr(m, n)) for n in m.__all__} for name, m in modules.items()},
        "commands": {name: _arguments(command) for name, command in commands.items()},
        "deployments": {name: _deployment(getattr(office, name)) for name in FLOWS},
    }


if __name__ == "__main__":
    print(json.dumps(surface(), indent=1))
