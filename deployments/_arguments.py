"""The command line's grammar and help."""

from __future__ import annotations

import argparse
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from pdptw_core import __version__
from pdptw_core.common.declared import declarations
from pdptw_core.loop.options import MODELS, Options

_EXIT = "exit status: 0 done, also with unserved requests; 2 the input was refused; 1 anything else"


def _positive(text: str) -> int:
    if not text.isdecimal() or not int(text):
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number above 0")
    return int(text)


class _Given(argparse.Action):
    """Stores a value, and notes that it was given, for a default that depends on other flags."""

    def __call__(self, parser: Any, namespace: argparse.Namespace, values: Any, option_string: Any = None) -> None:
        setattr(namespace, self.dest, values)
        setattr(namespace, f"{self.dest}_given", True)


def parser() -> argparse.ArgumentParser:
    examples = "examples:\n  pdptw template day.xlsx\n  pdptw plan day.xlsx --out out --time-limit 30\n"
    examples += "  pdptw init office\n  pdptw serve office"
    main = argparse.ArgumentParser(
        "pdptw",
        description="Plans a day of pickups and deliveries, and proves how good the plan is.",
        epilog=f"{examples}\n\n{_EXIT}",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    main.add_argument("--version", action="version", version=f"pdptw {__version__}")
    commands = main.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, words: str, *usages: str) -> argparse.ArgumentParser:
        epilog = "examples:\n" + "\n".join(f"  pdptw {name} {usage}" for usage in usages)
        return commands.add_parser(
            name, help=words, description=words, epilog=epilog, formatter_class=main.formatter_class
        )

    plan = command(
        "plan",
        "Plan a day, and publish dispatch.xlsx, report.html and plan.json.",
        "day.xlsx --out out --time-limit 30",
        "orders.xlsx --map region.osm.pbf --out out",
        "day.csv --fleet fleet.xlsx --out out --direct",
        "day.xlsx --out out2 --start-from out/plan.json --now 11:00",
        "day.xlsx --out out3 --start-from out2/plan.json --now 12:00 --results results.csv",
    )
    _add_reading(plan)
    _add_planning(plan)

    publish = command(
        "publish",
        "Publish new sheets from a plan.json, or from a dispatch.xlsx that was changed by hand.",
        "day.xlsx out/dispatch.xlsx --out out2",
    )
    _add_reading(publish)
    publish.add_argument("plan", type=Path, metavar="PLAN", help="a plan.json or a dispatch.xlsx")
    publish.add_argument("--out", type=Path, required=True, metavar="DIR", help="the folder for the results")
    publish.add_argument("--now", metavar="TIME", help="what began before this time stands")
    publish.add_argument("--anyway", action="store_true", help="publish in spite of broken rules, marked on the sheets")

    check = command(
        "check", "Validate a day's file and, if one is given, a plan for it.", "day.xlsx", "day.xlsx out/dispatch.xlsx"
    )
    _add_reading(check)
    check.add_argument(
        "plan", type=Path, nargs="?", metavar="PLAN", help="a plan.json, or a dispatch.xlsx, also a rearranged one"
    )

    _add_comparing(
        command(
            "compare",
            "Work out what a change of fleet is worth, with a proved range.",
            'day.xlsx --without "Van 3" --out what-if',
            'monday.csv tuesday.csv --fleet fleet.xlsx --another "Van 1" --out what-if',
            "monday.csv tuesday.csv --fleet fleet.xlsx --against summer.xlsx --out what-if",
        )
    )
    history = command(
        "history",
        "Write what an office's days have cost, and how they went.",
        "office --from 2026-03-02 --to 2026-03-08 --out week.xlsx",
    )
    history.add_argument("--from", dest="first", required=True, metavar="DATE", help="the first date")
    history.add_argument("--to", dest="last", required=True, metavar="DATE", help="the last date")
    history.add_argument("--out", type=Path, required=True, metavar="FILE", help="the .xlsx to write")

    template = command("template", "Write a workbook to fill in, with examples and help.", "day.xlsx")
    convert = command(
        "convert",
        "Write a Li & Lim, Sartori-Buriol, Ropke-Cordeau, Cordeau, Solomon or VRPLIB instance as a workbook.",
        "lr101.txt lr101.xlsx --vehicles 19",
    )
    convert.add_argument("instance", type=Path, metavar="INSTANCE")
    convert.add_argument(
        "--vehicles", type=_positive, metavar="N", help="the size of the fleet (default: the instance's)"
    )
    generate = command(
        "generate",
        "Draw a day from a Solomon file, as the thesis's GENERATE does.",
        "r101.txt day.xlsx --pairs 5 --vehicles 2 --capacity 50 --seed 1",
    )
    generate.add_argument("solomon", type=Path, metavar="SOLOMON")
    generate.add_argument("--pairs", type=_positive, required=True, metavar="N", help="the number of requests")
    generate.add_argument("--vehicles", type=_positive, required=True, metavar="N", help="the size of the fleet")
    generate.add_argument("--capacity", type=float, required=True, metavar="Q", help="each vehicle's capacity")
    generate.add_argument("--seed", type=int, default=0, metavar="N", help="the same seed gives the same day")
    for writer in (template, convert, generate):
        writer.add_argument("file", type=Path, metavar="FILE", help="the .xlsx to write")

    init = command("init", "Make an office's folders, settings and sample fleet.", "office")
    serve = command(
        "serve", "Run the Prefect server, its UI, the inbox and the nightly schedule.", "office --port 4200"
    )
    serve.add_argument("--port", type=_positive, default=4200, help="of the UI (default: 4200)")
    for office in (init, serve, history):
        office.add_argument("home", type=Path, metavar="HOME", help="the office's folder")
    doctor = command("doctor", "Say whether this computer, and an office, are in order.", "", "office")
    doctor.add_argument("home", type=Path, nargs="?", metavar="HOME", help="the office's folder")
    return main


def _add_comparing(command: argparse.ArgumentParser) -> None:
    command.add_argument("files", type=Path, nargs="+", metavar="FILE", help="the days; files of one date are one day")
    add = command.add_argument_group("the change").add_argument
    add("--without", action="append", default=[], metavar="VEHICLE", help="do without this vehicle; repeatable")
    add("--another", action="append", default=[], metavar="VEHICLE", help="have one more like this; repeatable")
    add("--against", type=Path, metavar="FLEET", help="use this fleet workbook instead")
    _add_how_to_read(command)
    add = command.add_argument_group("planning").add_argument
    add("--out", type=Path, required=True, metavar="DIR", help="the folder for the results")
    add("--time-limit", type=float, default=60.0, metavar="SECONDS", help="for each plan (default: 60)")
    add("--direct", action="store_true", help="as for plan; compare runs without Prefect in any case")
    _add_option(add, "gap", type=float, metavar="SHARE")
    _add_option(add, "threads", type=int, metavar="N")
    _add_option(add, "seed", type=int, metavar="N")


def _add_reading(command: argparse.ArgumentParser) -> None:
    command.add_argument("file", type=Path, metavar="FILE", help="the day: .xlsx, .xlsm, .xls, .ods, .csv or .tsv")
    _add_how_to_read(command)


def _add_how_to_read(command: argparse.ArgumentParser) -> None:
    add = command.add_argument_group("reading").add_argument
    add("--fleet", type=Path, metavar="FILE", help="a workbook with the sheets that the day's file lacks")
    add("--skip-bad-rows", action="store_true", help="leave out faulty request rows, and list them")
    add("--map", type=Path, metavar="FILE", help="an OpenStreetMap extract (.osm.pbf), for addresses and road times")
    add("--geocoder", metavar="URL", help="a Nominatim-compatible server, for addresses that the map lacks")
    add("--osrm", metavar="URL", help="a routing server for road times (default: none is contacted)")
    add("--encoding", metavar="NAME", help="of a CSV that is not Unicode, such as cp1252 or big5")
    add(
        "--column",
        action="append",
        default=[],
        metavar="THEIRS=OURS",
        help="what a header or sheet of your own is, as 'Gewicht=Load (t)' or 'Vehicles!Nr=Vehicle ID'; repeatable",
    )


def _add_planning(command: argparse.ArgumentParser) -> None:
    add = command.add_argument_group("planning").add_argument
    add("--out", type=Path, required=True, metavar="DIR", help="the folder for the results")
    add("--start-from", type=Path, metavar="PLAN", help="begin from this plan, and list the changes")
    add(
        "--results", type=Path, metavar="FILE", help="what is done or has failed: a table, or a filled-in dispatch.xlsx"
    )
    add("--direct", action="store_true", help="run without Prefect, with live progress")
    option = partial(_add_option, add)
    option("time_limit", type=float, metavar="SECONDS", action=_Given)
    option("now", metavar="TIME")
    option("move_cost", type=float, metavar="COST")
    option("gap", type=float, metavar="SHARE")
    option("threads", type=int, metavar="N")
    option("seed", type=int, metavar="N")
    option("iterations", type=int, metavar="N")
    option("model", choices=MODELS)
    option("widths", metavar="LIST")
    option("solver", metavar="NAME")


def _add_option(add: Callable[..., object], name: str, **form: Any) -> None:
    """With the default and the help of that field of Options."""
    default, words = getattr(Options, name), declarations(Options)[name].help
    words = words[0].lower() + words[1:].removesuffix(".").replace("%", "%%")
    shown = f"{default:g}" if isinstance(default, float) else default
    add(
        f"--{name.replace('_', '-')}", default=default, help=f"{words} (default: {shown})" if default else words, **form
    )
