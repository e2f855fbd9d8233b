"""The tables that docs/benchmarks.md quotes, and its plot."""

from statistics import mean, median

from tests.benchmarks.suites import CURVE_DAY, LARGE, SOLVERS, SUITES, Run

_ROUNDING = 0.011  # best known costs have two decimals


def table(header, rows):
    for row in (header, ["---"] * len(header), *rows):
        print("| " + " | ".join(f"{cell:.3f}" if isinstance(cell, float) else str(cell) for cell in row) + " |")
    print()


def _proof(days, runs, _):
    groups = {}
    for run, result in runs.items():
        groups.setdefault(days[run.day].group, []).append((days[run.day].best_known or result["cost"], result))
    rows = []
    for group, results in groups.items():
        # A bound holds for plans that serve as many as ours, and the best known plan serves all.
        ratios = [r["bound"] / best for best, r in results]
        proved = sum(r["status"] == "optimal" and abs(r["cost"] - best) < _ROUNDING for best, r in results)
        above = sum(r["bound"] > best + _ROUNDING for best, r in results)
        seconds, own = median(r["solve_seconds"] for _, r in results), min(r["bound"] / r["cost"] for _, r in results)
        rows.append([group, len(results), proved, seconds, mean(ratios), min(ratios), own, above])
    titles = ["Mean bound / best known", "Least", "Least bound / our cost", "Bounds above best known"]
    table(["Days", "Count", "Proved", "Median s", *titles], rows)


def _each_day(days, runs, _):
    rows, above = [], []
    for run, r in runs.items():
        if run.solver != "pdptw":
            continue
        known, peer = days[run.day].best_known, runs.get(Run(run.day, run.seconds, "pyvrp"))
        proof = f"proved, {r['solve_seconds']:.0f} s" if r["status"] == "optimal" else r["bound"] / r["cost"]
        above += [100 * (r["cost"] / known - 1)] if known else []
        published = f"{r['cost'] / known - 1:+.2%}" if known else ""
        behind = "" if not peer else "it leaves some" if peer["unserved"] else f"{r['cost'] / peer['cost'] - 1:+.2%}"
        is_false = known and r["bound"] > known + _ROUNDING
        rows.append([run.day, run.seconds, r["cost"], proof, published, behind, "YES" if is_false else ""])
    table(["Day", "Limit, s", "Cost", "Bound / cost", "Against the published", "Against PyVRP", "Bound above it"], rows)
    if above:
        print(f"Above the published cost: {mean(above):.2f}% on average, {max(above):.2f}% at most.")


def _rivals(days, runs, _):
    rows, behind, above = [], [], []
    for run, ours in runs.items():
        day, peers = days[run.day], [runs.get(Run(run.day, run.seconds, solver)) for solver in SOLVERS[1:3]]
        if run.solver == "pdptw" and day.group.startswith("solomon") and day.best_known:
            above.append(100 * (ours["cost"] / day.best_known - 1))
        if run.solver == "pdptw" and all(peers):
            best = min(peers, key=_rank)
            behind += [100 * (ours["cost"] / best["cost"] - 1)] if ours["unserved"] == best["unserved"] else []
            cells = (
                f"{r['cost']:.1f}" + (f", {r['unserved']} unserved" if r["unserved"] else "") for r in (ours, *peers)
            )
            rows.append([run.day, *cells])
    table(["Day", *SOLVERS[:3]], rows)
    if behind:
        print(
            f"Above the better peer, where as many are served: "
            f"{mean(behind):.2f}% on average, {max(behind):.2f}% at most."
        )
    if above:
        print(f"Above the optimum on {len(above)} of Solomon's days: {mean(above):.3f}% on average.")


def _rank(result):
    return result["unserved"], result["cost"]


def _search(days, runs, _):
    rows, behind = [], []
    for name, groups, fleet in (
        ("Li & Lim, 50", ("li-lim-1", "li-lim-2"), 1),
        ("Road, 50 and 100", ("road",), 1),
        ("200 to 530", LARGE, 1),
        ("200 to 530, twice the fleet", LARGE, 2),
    ):
        own = {run: result for run, result in runs.items() if days[run.day].group in groups and run.fleet == fleet}
        for solver in SOLVERS:
            if results := [(days[run.day], result) for run, result in own.items() if run.solver == solver]:
                whole = [100 * (r["cost"] / day.best_known - 1) for day, r in results if not r["unserved"]]
                unserved = sum(r["unserved"] for _, r in results)
                rows.append([name, solver, f"{len(whole)} of {len(results)}", unserved, mean(whole) if whole else ""])
        savings = []
        for run, ours in own.items():
            peers = [result for other, result in own.items() if other.day == run.day and other.solver != "pdptw"]
            if run.solver == "pdptw" and peers:
                best = min(peers, key=_rank)
                behind += [f"{run.day} x{fleet}"] if _rank(ours) > (best["unserved"], best["cost"] + 1e-6) else []
                savings += [100 * (1 - ours["cost"] / best["cost"])] if ours["unserved"] == best["unserved"] else []
        if savings:
            print(f"{name}: {mean(savings):.2f}% cheaper than each day's best peer, where as many are served.")
    print(f"Behind the best peer on: {', '.join(behind) or 'no day'}.\n")
    table(["Days", "Planner", "All served", "Unserved", "% above best known, where all are served"], rows)


def _curve(days, runs, folder):
    from matplotlib.figure import Figure

    figure = Figure((6.4, 3.6), layout="constrained")
    axes = figure.subplots()
    for solver in SOLVERS:
        whole = sorted(
            (run.seconds, r["cost"]) for run, r in runs.items() if run.solver == solver and not r["unserved"]
        )
        axes.plot([seconds for seconds, _ in whole], [cost for _, cost in whole], "o-", label=solver)
    axes.set(xlabel="Time limit, seconds", ylabel="Cost, minutes", title=f"{CURVE_DAY}, twice the best known fleet")
    axes.legend()
    figure.savefig(folder / "quality.png", dpi=110)


def _switches(days, runs, _):
    def cell(run):
        r = runs.get(run)
        return (
            ""
            if not r
            else f"proved, {r['solve_seconds']:.1f} s"
            if r["status"] == "optimal"
            else r["bound"] / days[run.day].best_known
        )

    rows = [
        [run.day, *(cell(Run(run.day, run.seconds, off=off)) for off in ("", "cutoff", "partition"))]
        for run in runs
        if not run.off
    ]
    table(["Day", "All on", "No cutoff", "No partition"], rows)


def _generated(_, runs, __):
    rows = [
        [run.day, r["unserved"], r["cost"], r["bound"], r["status"], r["first_plan"], r["wall"], r["gb"]]
        for run, r in runs.items()
    ]
    table(["Day", "Unserved", "Cost", "Bound", "Status", "First plan, s", "Wall, s", "GB"], rows)


def report(suite, days, results, folder):
    runs = {run: results[run] for run in SUITES[suite](days) if run in results}
    tables = {"rivals": _rivals, "search": _search, "curve": _curve, "switches": _switches, "generated": _generated}
    tables |= {"ordinary": _each_day, "fleets": _each_day}
    tables.get(suite, _proof)(days, runs, folder)
    if ours := {run: result for run, result in runs.items() if run.solver == "pdptw"}:
        late = sum(r["wall"] > 1.1 * run.seconds + 5 for run, r in ours.items())
        overrun, memory = max(r["wall"] - run.seconds for run, r in ours.items()), max(r["gb"] for r in ours.values())
        print(f"{suite}: at most {memory:.2f} GB and {overrun:.1f} s over the limit; {late} runs ended too late.")
