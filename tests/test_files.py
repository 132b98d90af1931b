import pandas as pd
import pytest

from geodelta._files import atomic, file_stem, write_csv


def test_a_failed_write_keeps_the_old_file(tmp_path):
    target = tmp_path / "index.csv"
    target.write_text("old")
    with pytest.raises(KeyError), atomic(target) as scratch:
        scratch.write_text("new")
        raise KeyError
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_text_is_inert_in_a_spreadsheet_and_numbers_are_untouched(tmp_path):
    write_csv(pd.DataFrame({"=name": ["=1+1", "cod"], "x": [-1.5, 2]}), tmp_path / "table.csv")
    assert (tmp_path / "table.csv").read_text().splitlines() == ["'=name,x", "'=1+1,-1.5", "cod,2.0"]


def test_file_stems_are_plain_and_distinct():
    stems = [file_stem(name) for name in ("cod", "Cod", "../cod", "nul", "", "鱈")]
    assert len(set(stems)) == len(stems)
    assert all(stem.replace("-", "_").isidentifier() and stem != "nul" for stem in stems)


def test_a_file_is_written_under_ordinary_permissions(tmp_path):
    (tmp_path / "ordinary").mkdir()
    with atomic(tmp_path / "index.csv") as scratch:
        scratch.touch()
        assert scratch.parent.stat().st_mode == (tmp_path / "ordinary").stat().st_mode
