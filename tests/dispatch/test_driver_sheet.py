from pdptw_core import Vehicle, write
from pdptw_core.route.timetable import timed_plan
from tests.days import A, B, C, D, on_the_line, request, sheets_of


def test_a_loading_is_one_line_with_a_list_that_begins_with_the_last_delivery(tmp_path):
    requests = [request(f"R{n}", D, place, 5.0) for n, place in enumerate((A, B, C, C), 1)]
    problem = on_the_line(requests, [Vehicle("Van", (10.0,), D, D, shift_from=480)])
    order = [(f"R{n}", action) for pair in ("12", "34") for action in ("pickup", "delivery") for n in pair]
    sheets = sheets_of(write(problem, timed_plan(problem, {"Van": order}), tmp_path) / "dispatch.xlsx")
    _, words, _, *lines = sheets["Van"]
    assert "Come back to reload at 08:40." in words[0] and "5 stops" in words[0]
    assert [line[:3] for line in lines[:9]] == [
        [1, "Load 2 orders", "See the list below"],
        [2, "Delivery", "R1"],
        [3, "Delivery", "R2"],
        [4, "Reload 2 orders", "See the list below"],
        [5, "Deliver 2 orders", "R3\nR4"],
        [None, "Finish", None],
        ["Loading list for stop 1, D, 08:00. The last delivery comes first.", None, None],
        [None, "For stop 3", "R2"],
        [None, "For stop 2", "R1"],
    ]
    assert len(sheets["Dispatch"]) == 1 + 8
