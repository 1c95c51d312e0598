import csv
import io
import os

import pytest
from ansible_collections.cds.access.plugins.plugin_utils._output.atomic_write import Readers, replace_file
from ansible_collections.cds.access.plugins.plugin_utils._output.spreadsheet import csv_lines


def to_csv(columns, rows):
    return "".join(csv_lines(columns, rows))


@pytest.fixture
def open_umask():
    before = os.umask(0o022)
    yield
    os.umask(before)


def test_a_private_file_is_private_while_it_is_written(tmp_path, open_umask):
    path, modes = tmp_path / "review.csv", []
    replace_file(path, "old", "cds_report_dir")
    assert path.stat().st_mode & 0o777 == 0o644

    def pieces():
        yield "a\r\n"
        modes.extend(draft.stat().st_mode & 0o777 for draft in tmp_path.glob(".*.tmp"))
        yield "é\ud800"

    replace_file(path, pieces(), "cds_report_dir", readers=Readers.OWNER)
    assert [*modes, path.stat().st_mode & 0o777] == [0o600, 0o600]
    assert path.read_bytes() == "a\r\né\\ud800".encode()


def test_a_cell_stays_text():
    assert to_csv(["a", "b"], [{"a": " =1+1"}, {"b": 'x\n"'}]) == '\ufeff"a","b"\r\n"\' =1+1",""\r\n"","x\\n"""\r\n'


@pytest.mark.parametrize("separator", [",", ";", "\t", "|"])
@pytest.mark.parametrize("start", ["=", "+", "-", "@", " =", '"=', "＝", "\n="])
def test_no_cell_is_a_formula_whatever_the_separator(separator, start):
    name = f"x{separator}{start}1+1{separator}"
    text = to_csv(["a", "b"], [{"a": name, "b": name * 2}, {"a": start + name}])
    cells = [cell for row in csv.reader(io.StringIO(text, newline=""), delimiter=separator) for cell in row]
    assert not [cell for cell in cells if cell.strip(' "').startswith(("=", "+", "-", "@", "＝"))]


def test_a_separator_before_ordinary_text_changes_nothing():
    assert '"Operators; Shift A|B - night"' in to_csv(["a"], [{"a": "Operators; Shift A|B - night"}])
