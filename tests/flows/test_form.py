import pytest

from flows._form import typed_name, typed_time
from flows.home.folders import Home
from pdptw_core import OptionError


@pytest.mark.parametrize("text", ["14:30", " 14.30\n", "14,30", "14h30", "1430", "2:30 pm", "2.30pm", "14:30 Uhr"])
def test_a_time_is_taken_as_people_type_it(text):
    assert typed_time(text) == 870


def test_an_hour_alone_is_a_time_and_a_blank_is_none():
    assert [typed_time(text) for text in ("11", "11.00", "9am", "25:30", " ")] == [660, 660, 540, 1530, None]


@pytest.mark.parametrize("text", ["soon", "11.5", "11:75", "2031-03-03", "99"])
def test_what_is_no_time_is_refused(text):
    with pytest.raises(OptionError, match="Give a time such as 11:00"):
        typed_time(text)


@pytest.mark.parametrize("text", ["archive/Monday.xlsx\n", '"archive\\Monday.xlsx"', "ARCHIVE/monday.XLSX", " monday "])
def test_a_file_is_found_as_people_name_it(tmp_path, text):
    (tmp_path / "archive").mkdir()
    (file := tmp_path / "archive/Monday.xlsx").touch()
    assert Home(tmp_path).inside(typed_name(text)) == file
