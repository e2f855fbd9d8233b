"""Any events in any order. The test keeps its own book of what the customers want, and holds the office to it."""

import datetime as dt
import os
import shutil
import tempfile
from collections import Counter
from contextlib import suppress
from itertools import count, pairwise
from pathlib import Path
from unittest.mock import patch

from hypothesis import HealthCheck, settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    invariant,
    precondition,
    rule,
    run_state_machine_as_test,
)

from pdptw_core import InputError
from pdptw_core.dispatch.publish import publish, require_valid
from pdptw_core.office.day import CARRIED, STANDING
from pdptw_core.office.store import Store
from tests.office.office import MONDAY, PLACES, Office

WINDOWS = ("", "08:00-09:00", "09:00-12:00", "11:00-11:30", "13:00-16:00")
ROW = st.tuples(st.sampled_from(PLACES[1:]), st.sampled_from((1, 2, 4, 11)), st.sampled_from(WINDOWS))
PICK = st.integers(0, 11)
VANS = (
    {"Break": 30, "Break From": "11:30", "Break To": "13:00"},
    {"Fixed Cost": 20},
    {"Shift From": "10:00", "End": None},
)
STANDING_ORDERS = [{"ID": "milk", "Place": "Ash", "Days": "Mon, Tue, Thu", "Note": "milk"}]


def pick(things, number):
    things = list(things)
    return things[number % len(things)]


def ref_of(order):
    return dict(order.placed.request.details)["Note"]


class Crash(Exception):
    pass


class Week(RuleBasedStateMachine):
    """`files` has the rows of each customer's file for each date. Each row has a Note that no other has."""

    def __init__(self):
        super().__init__()
        self.folder = Path(tempfile.mkdtemp())
        self.office = Office(self.folder, carry_over=True, iterations=300)
        self.vans = [dict(van) for van in VANS]
        self.files, self.older, self.refs = {}, [], count(1)
        self.before, self.rewritten, self.unwritten = {}, set(), {}
        self.light = patch("pdptw_core.office.revision.publish", self.publish_lightly)
        self.light.start()

    def teardown(self):
        self.light.stop()
        shutil.rmtree(self.folder)

    def publish_lightly(self, problem, plan, folder, *more):
        """Most of the time would go on sheets and pages. They are written when a step needs one."""
        require_valid(problem, plan)
        folder.mkdir(parents=True)
        (folder / "dispatch.xlsx").touch()
        (folder / "plan.json").write_text(f'{{"revision": {plan.revision}, "date": "{problem.date}"}}')
        self.unwritten[problem.date, plan.revision] = (problem, plan, *more)

    @property
    def today(self):
        return self.office.clock.date()

    @property
    def minute(self):
        return 60 * self.office.clock.hour + self.office.clock.minute

    def send(self, key, rows, name=None):
        date, customer = key
        head = "ID," if customer == "acme" else ""
        lines = (
            f"{f'A{ref},' if head else ''}{place},{load},{window},{ref}\n"
            for ref, (place, load, window) in rows.items()
        )
        text = f"{head}Place,Load,Window,Note\n" + "".join(lines)
        self.office.drop(f"{name or customer} {date}.csv", text)
        if key in self.files and self.files[key][0] != rows:
            self.older.append((key, self.files[key][1]))
        self.files[key] = rows, text

    @initialize(rows=st.lists(ROW, min_size=3, max_size=6), standing=st.booleans())
    def begin(self, rows, standing):
        self.standing = STANDING_ORDERS if standing else ()
        self.office.at("07:40").write_fleet(*self.vans, standing=self.standing)
        self.send((MONDAY, "acme"), {next(self.refs): row for row in rows})

    @rule(minutes=st.sampled_from((7, 25, 70, 140, 150, 200)))
    def time_passes(self, minutes):
        self.office.clock += dt.timedelta(minutes=minutes)

    @rule()
    def night(self):
        self.office.at("07:50", self.today + dt.timedelta(1))
        self.office.review(self.today)

    @rule(
        customer=st.sampled_from(("acme", "bolt")),
        ahead=st.sampled_from((0, 0, 1)),
        rows=st.lists(ROW, min_size=1, max_size=3),
    )
    def drop_more_rows_on_top(self, customer, ahead, rows):
        key = (self.today + dt.timedelta(ahead), customer)
        rows = {next(self.refs): row for row in rows}
        other = self.files.get((key[0], "bolt" if customer == "acme" else "acme"))
        # The office rightly takes a new file that has most of another's orders for a version of that.
        if key in self.files or not (other and {r[:2] for r in rows.values()} & {r[:2] for r in other[0].values()}):
            self.send(key, rows | self.files.get(key, ({},))[0])

    @precondition(lambda self: self.files)
    @rule(file=PICK, row=PICK, window=st.sampled_from(WINDOWS), deleted=st.booleans(), renamed=st.booleans())
    def correct(self, file, row, window, deleted, renamed):
        key = pick(reversed(self.files), file % 2)
        rows = dict(self.files[key][0])
        ref = pick(rows, row)
        if deleted and len(rows) > 1:
            del rows[ref]
        else:
            rows[ref] = (*rows[ref][:2], window)
        self.send(key, rows, f"{key[1]} v2 anyway" if renamed and len(rows) > 1 else f"{key[1]} anyway")

    @precondition(lambda self: self.older)
    @rule(version=PICK)
    def drop_a_stale_file(self, version):
        key, text = pick(self.older, version)
        if key in self.files and text != self.files[key][1]:
            with suppress(InputError):
                self.office.drop(f"{key[1]} {key[0]}.csv", text)

    @precondition(lambda self: self.files)
    @rule(file=PICK)
    def withdraw(self, file):
        date, customer = key = pick(self.files, file)
        self.office.drop(f"withdraw {customer} {date}.txt", "void")
        del self.files[key]
        self.older = [entry for entry in self.older if entry[0] != key]

    def stops_today(self):
        plan = self.office.plan(self.today)
        return [(route.vehicle, stop) for route in (plan.routes if plan else ()) for stop in route.stops]

    @rule(stop=PICK, late=st.sampled_from((None, -4, 0, 15, 60)), result=st.sampled_from(("done", "done", "failed")))
    def report(self, stop, late, result):
        if begun := [pair for pair in self.stops_today() if pair[1].start < self.minute]:
            _, stop = pick(reversed(begun), stop % 3)
            time = "" if late is None else "{:02}:{:02}".format(*divmod(int(min(self.minute, stop.start + late)), 60))
            with suppress(InputError):  # such as a delivery before its pickup
                row = f"{stop.request},{stop.action},{result},{time}"
                self.office.drop(f"results {self.today}.csv", f"Request,Action,Result,Time\n{row}\n")
                self.rewritten |= {
                    (self.today, name) for name, other in self.stops_today() + begun if other.request == stop.request
                }

    @rule(stop=PICK, van=st.integers(1, len(VANS)), anyway=st.booleans())
    def edit(self, stop, van, anyway):
        if stops := self.stops_today():
            problem, plan, *more = self.unwritten[self.today, self.office.plan(self.today).revision]
            with patch("pdptw_core.dispatch.publish.report_page", return_value=""):
                publish(problem, plan, self.office.current(self.today), *more)
            _, stop = pick(reversed(stops), stop)
            sheet = self.office.edited({(stop.request, stop.action): {"Vehicle": f"Van {van}"}}, self.today)
            with suppress(InputError):
                self.office.drop("dispatch anyway.xlsx" if anyway else "dispatch.xlsx", sheet)

    @rule(van=st.sampled_from((0, 0, 1, 2)), rescue=st.booleans())
    def break_down_or_come_back(self, van, rescue):
        was_out = "Out of Service" in self.vans[van]
        self.vans[van] = VANS[van] | ({} if was_out else {"Out of Service": "yes", "Rescue": "yes" if rescue else "no"})
        self.office.save_fleet(*self.vans, standing=self.standing)

    @rule(row=ROW, stored=st.booleans())
    def crash_and_restart(self, row, stored):
        """While a late order is being published: just before the store has it, or just after."""
        key, save = (self.today, "acme"), Store.save

        def crash(*arguments):
            if stored:
                save(*arguments)
            raise Crash

        if key in self.files:
            rows = self.files[key][0] | {next(self.refs): row}
            with patch.object(Store, "save", crash), suppress(Crash):
                self.send(key, rows)
            self.send(key, rows)

    @invariant()
    def all_is_well(self):
        days = {date: self.office.day(date) for date in self.office.days.dates()}
        for date, day in days.items():
            self.every_order_is_in_one_state(day)
            self.the_past_stands(day)
            self.no_van_is_in_two_places(day.plan)
            assert self.office.current(date) == self.folder / "outbox" / day.published.folder
        for day, next_day in pairwise(day for day in days.values() if day.has_orders):
            self.what_is_left_is_carried_over(day, next_day)
        self.before = {date: day.plan for date, day in days.items()}
        self.rewritten = set()
        self.office.clock += dt.timedelta(minutes=23)

    def every_order_is_in_one_state(self, day):
        wanted = {order.id: order for order in day.orders if order.is_wanted}
        filed = [str(ref) for key, (rows, _) in self.files.items() if key[0] == day.date for ref in rows]
        assert sorted(ref_of(o) for o in wanted.values() if o.source not in (STANDING, CARRIED)) == sorted(filed)
        plan = day.plan
        delivered = [s for r in plan.routes for s in r.stops if s.action == "delivery" and s not in r.failed]
        states = Counter([*(stop.request for stop in delivered), *(entry.request for entry in plan.unserved)])
        assert {name: states[name] for name in wanted} == dict.fromkeys(wanted, 1)
        assert all(stop.request in wanted or stop.start <= plan.now for stop in delivered)

    def the_past_stands(self, day):
        """Only a result may say that a vehicle's stops were otherwise."""
        before, plan = self.before.get(day.date), day.plan
        if before is None or plan.now is None or plan == before:
            return
        assert plan.now >= (before.now or 0)
        for vehicle in {route.vehicle for route in (*before.routes, *plan.routes)}:
            if (day.date, vehicle) not in self.rewritten:
                assert self.begun(before, vehicle, plan.now) == self.begun(plan, vehicle, plan.now)

    @staticmethod
    def begun(plan, vehicle, now):
        routes = (route for route in plan.routes if route.vehicle == vehicle)
        return [(s, r.leg(n).place) for r in routes for n, s in enumerate(r.stops) if s.start < now]

    @staticmethod
    def no_van_is_in_two_places(plan):
        """A driver who has reported a stop may have been quicker than the table."""
        for route in plan.routes:
            legs = [route.leg(position) for position in range(len(route.stops))]
            for position, ((a, here), (b, there)) in enumerate(pairwise(zip(route.stops, legs, strict=True)), 1):
                is_told = any(leg.result for leg in legs[position:])
                drive = 0 if is_told else 10 * abs(PLACES.index(here.place) - PLACES.index(there.place))
                assert b.start >= a.start + drive - 1e-6

    @staticmethod
    def what_is_left_is_carried_over(day, next_day):
        """Or else it is said to be given up, or to be in that date's files."""
        left = [order for order in day.orders if order.id in {entry.request for entry in day.plan.unserved}]
        carried = [order for order in next_day.orders_of(CARRIED) if order.is_wanted]
        told = " ".join(note for note in next_day.plan.warnings if note.startswith(("Given up", "Not carried")))
        for order in left:
            same = [other for other in carried if ref_of(other) == ref_of(order) and other.age == order.age + 1]
            assert len(same) == 1 or order.id in told or " more" in told
        assert {ref_of(order) for order in carried} <= {ref_of(order) for order in left}


def weeks(how_many, **more):
    steps = settings(max_examples=how_many, stateful_step_count=20, suppress_health_check=list(HealthCheck), **more)
    run_state_machine_as_test(Week, settings=settings(steps, deadline=None, database=None))


def test_any_week(compiled):
    weeks(int(os.environ.get("PDPTW_WEEKS", 25)))
