from tests.soak import soak


def test_no_file_is_lost_or_doubled_under_kills(tmp_path, compiled):
    soak(tmp_path / "home", files=5, kills=3)
    assert len(list((tmp_path / "home" / "outbox").iterdir())) == 4 + 2  # the files, and their dates
