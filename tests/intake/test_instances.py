import pytest

from deployments.cli import main
from pdptw_core import read
from pdptw_core.intake.instances import read_instance


@pytest.mark.parametrize(
    ("name", "requests", "fixed"),
    [("li-lim/lr101", 53, 0), ("road/bar-n100-1", 50, 0), ("ropke-cordeau/AA30", 30, 10_000)],
)
def test_a_converted_instance_reads_back_the_same(shared, tmp_path, name, requests, fixed):
    source = shared / "data" / f"{name}.txt"
    assert main(["convert", str(source), str(tmp_path / "day.xlsx"), "--vehicles", "7"]) == 0

    def essence(p):
        return [
            (
                r.load,
                r.pickup.opens,
                r.delivery.closes,
                r.delivery.service,
                p.travel.minutes(r.pickup.place, r.delivery.place),
            )
            for r in p.requests
        ]

    problem = read(tmp_path / "day.xlsx")
    assert essence(problem) == essence(read_instance(source))
    assert (len(problem.requests), len(problem.vehicles), problem.vehicles[0].fixed_cost) == (requests, 7, fixed)


def generate(folder, pairs):
    rows = [f"{i} {i} 0 5 {10 * i} {10 * i + 30} 2" for i in range(9)]
    (folder / "r.txt").write_text(
        "\n".join(["R", "VEHICLE", "NUMBER CAPACITY", "25 200", "CUSTOMER", "CUST NO.", *rows])
    )
    return main(
        [
            "generate",
            str(folder / "r.txt"),
            str(folder / "day.xlsx"),
            "--pairs",
            pairs,
            "--vehicles",
            "2",
            "--capacity",
            "50",
        ]
    )


def test_generate_makes_as_many_pairs_as_asked(tmp_path):
    assert generate(tmp_path, "4") == 0
    problem = read(tmp_path / "day.xlsx")
    assert len(problem.requests) == 4
    assert all(
        r.pickup.closes + problem.travel.minutes(r.pickup.place, r.delivery.place) <= r.delivery.closes
        for r in problem.requests
    )


def test_generate_ends_when_no_pair_is_left(tmp_path, capsys):
    assert generate(tmp_path, "5") == 2
    assert "Ask for fewer pairs" in capsys.readouterr().err
