"""The refinement loop with Prefect tasks as its steps, here or on a Dask cluster."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import TypeVar

from prefect import get_run_logger

from flows import _artifacts, _tasks
from flows._tasks import Opaque
from flows.home.checkpoints import Checkpoint
from pdptw_core import OptionError, Plan, Problem, SolverError
from pdptw_core.dispatch.origin import problem_key
from pdptw_core.loop.messages import Report, StepInput, StepResult
from pdptw_core.loop.options import Options
from pdptw_core.loop.refine import Perform, refine
from pdptw_core.loop.replan import replan
from pdptw_core.loop.state import Judge, RunState
from pdptw_core.route.preferences import Steering

T = TypeVar("T")
_CLUSTER_PATIENCE = 180.0


def _here(work: StepInput, report: Report) -> StepResult:
    return _tasks.solve.with_options(task_run_name=work.step.name)(Opaque(work), Opaque(report)).content


@contextmanager
def _performer(scheduler: str) -> Iterator[Perform]:
    """A cluster that is down or has no workers costs time, not the plan: the steps then run here."""
    if not scheduler:
        yield _here
        return
    from prefect_dask import DaskTaskRunner

    with ExitStack() as stack:
        runner, usable = stack.enter_context(DaskTaskRunner(address=scheduler, client_kwargs={"timeout": 10})), True

        def there(work: StepInput, report: Report) -> StepResult:
            nonlocal usable
            if usable:
                try:
                    runner.client.wait_for_workers(1, timeout=20)
                    named = _tasks.solve.with_options(task_run_name=work.step.name)
                    future = runner.submit(named, {"work": Opaque(work)})
                    return future.result(timeout=work.options.time_limit + _CLUSTER_PATIENCE).content
                except (OptionError, SolverError):
                    raise
                except Exception as error:
                    get_run_logger().warning("The Dask cluster failed (%r). Planning goes on here.", error)
                    usable = False
            return _here(work, report)

        yield there


def run_rounds(
    problem: Problem, options: Options, earlier: Plan | None, key: str = "", scheduler: str = "", has_a_bar: bool = True
) -> Plan:
    """Plan the day from the `earlier` plan.

    With a `key`, rounds are saved and resumed. `scheduler` is a Dask cluster's.
    """
    log = get_run_logger()
    show = _artifacts.Progress(problem.name).show if has_a_bar else lambda _: None

    def watch(state: RunState) -> None:
        if state.notice:
            log.info(state.notice)

    def loop(day: Problem, own: Options, start: Plan | None, judge: Judge | None, steering: Steering | None) -> Plan:
        # A bound holds for the problem that it was proved on, travel times and all, and for no other.
        checkpoint = Checkpoint(key, problem_key(day)) if key else None
        if resume := checkpoint.load() if checkpoint else None:
            log.info("Resuming after round %d, which was saved.", len(resume.rounds))

        def after_round(state: RunState) -> None:
            if checkpoint:
                checkpoint.save(state)
            log.info("Round %d: %s", len(state.rounds), state.words)
            show(state.seconds / own.time_limit)

        return refine(day, own, perform, start, resume, watch, after_round, judge, steering)

    with _performer(scheduler) as perform:
        plan = replan(problem, options, loop, earlier)
    show(1.0)
    return plan


def _unless_refused(outcome: T | Exception) -> T:
    if isinstance(outcome, Exception):
        raise outcome
    return outcome


def read(reader: Callable[[], T]) -> T:
    """Call `reader` as a Prefect task."""
    return _unless_refused(_tasks.read.with_options(task_run_name="read")(reader).content)


def decide(decision: Callable[[], T]) -> T:
    """Call `decision` as a Prefect task."""
    return _unless_refused(_tasks.decide.with_options(task_run_name="decide")(decision).content)


def check_and_publish(problem: Problem, plan: Plan, write: Callable[[], Path]) -> Path:
    """If the checker accepts the plan, `write` publishes it and returns its folder."""
    _tasks.check.with_options(task_run_name="check")(Opaque((problem, plan)))
    folder = _tasks.publish.with_options(task_run_name="publish")(write)
    get_run_logger().info("Published %s", folder.resolve() / "dispatch.xlsx")
    _artifacts.show_plan(problem, plan, folder)
    return folder
