import numpy as np
import pandas as pd
import pytest

from bayescorr.data import Layout, read_table
from bayescorr.errors import InputError

LONG = [("A", 1, 10), ("A", 4, 30), ("B", 1, 12), ("B", 4, None)]
WIDE = "no,site,loss_4y,loss_1y\n1,A,30,10\n2,B,-,12\n"


@pytest.mark.parametrize("columns", ["loss_*y", {"loss_4y": 4, "loss_1y": 1}])
def test_a_wide_table_gives_the_rows_of_the_long_one(rows_of, columns):
    wide = {"columns": columns, "key": "years", "value": "loss"}
    assert rows_of(WIDE, wide=wide) == LONG
    assert rows_of("site,years,loss\nA,1,10\nA,4,30\nB,1,12\nB,4,", wide=wide) == LONG


def test_a_header_that_spells_its_stacking_out_needs_no_option(rows_of):
    assert rows_of(WIDE) == LONG


@pytest.mark.parametrize("names", ["loss_48m,loss_12m", "loss_2004,loss_2001"])
def test_a_header_in_other_units_is_not_stacked_unasked(rows_of, names):
    with pytest.raises(InputError, match=r'wide = \{ columns = "loss_\*'):
        rows_of(WIDE.replace("loss_4y,loss_1y", names))


def test_a_column_for_each_calendar_year(rows_of):
    wide = {"columns": "*", "key": "years", "value": "loss"}
    text = "Survey\nsite;2001;2004\nA;10;30\nB;12;\n"
    assert rows_of(text, wide=wide, since={"years": 2000}) == LONG


def test_a_bad_cell_of_a_wide_table_is_placed(rows_of):
    with pytest.raises(InputError, match="line 3, under 'loss_4y': 'x'"):
        rows_of(WIDE.replace("-", "x"))


GRID = {"row": "y", "column": "x", "value": "mV"}


@pytest.mark.parametrize(
    "text",
    [
        ",0,0.5\n2,-1,-2\n4,-3,-4",
        "Deck 1\ny\\x;0;0,5\n2;-1;-2\n4;-3;-4",
        "   0 0.5\n2 -1 -2\n4 -3 -4",
    ],
)
def test_a_grid(rows_of, text):
    rows = [("2", 0, -1), ("2", 0.5, -2), ("4", 0, -3), ("4", 0.5, -4)]
    assert rows_of(text, ["y", "x", "mV"], grid=GRID) == rows


def test_readings_are_not_taken_for_a_grids_positions(rows_of):
    with pytest.raises(InputError):
        rows_of("-1,-2,-3\n-4,-5,-6\n-7,-8,-9", ["y", "x", "mV"], grid=GRID)


CORES = "core,state,plan,A,B,fit\n1,ok,1,,5,b\n2,split,9,x,7,\n3,OK,2.0,8,6,0.1\n"
SLICES = {
    "wide": {"columns": ["A", "B"], "key": "slice", "value": "cl"},
    "lookup": {
        "depth": {"by": ["plan", "slice"], "values": {"1": {"B": 3}, "2": {"A": 1, "B": 4}}}
    },
}


def test_depths_are_looked_up_for_the_rows_that_are_kept(rows_of):
    rows = rows_of(CORES, ["core", "depth", "cl"], keep={"state": "ok"}, **SLICES)
    assert rows == [("1", None, None), ("1", 3, 5), ("3", 1, 8), ("3", 4, 6)]


def test_a_reading_without_an_entry_is_refused(rows_of):
    with pytest.raises(InputError, match=r"line 3.*no value for plan = '9' and slice = 'A'"):
        rows_of(CORES, ["core", "depth", "cl"], **SLICES)


SITES = "site,years,loss\n007,1,5\n7,2.0,6\nC,4,7\n"


@pytest.mark.parametrize(
    ("options", "left"),
    [
        ({"keep": {"site": "007"}}, [5]),
        ({"keep": {"years": [2, 4]}}, [6, 7]),
        ({"keep": {"years": {"max": 2}}, "drop": {"site": "7"}}, [5]),
        ({"drop": {"loss": {"min": 6}}}, [5]),
    ],
)
def test_filters(table_of, options, left):
    table = table_of(SITES, **options)
    assert table.numbers("loss").tolist() == left
    assert any("Left out" in sentence for sentence in table.understood)


def test_a_misspelt_filter_is_noticed(table_of):
    assert "no row has that" in table_of(SITES, drop={"site": "D"}).warnings[0]
    with pytest.raises(InputError, match="No row passes"):
        table_of(SITES, keep={"site": "D"})


def test_names_written_once_are_filled_down(rows_of):
    assert rows_of("site,years,loss\nA,1,10\n,4,30\nB,1,12\n,4,", fill_down="site") == LONG


def test_files_keep_their_own_ways_and_their_own_places(tmp_path):
    (tmp_path / "old.csv").write_text("site,loss\nQuay,1.5\n")
    (tmp_path / "new.csv").write_text("Loss;Site\n2,5;QUAY\n")
    files = [tmp_path / "old.csv", tmp_path / "new.csv"]
    table = read_table(files, Layout(), ["site", "loss", "file"])
    assert table.numbers("loss").tolist() == [1.5, 2.5]
    assert table.labels("site").tolist() == ["Quay", "Quay"]
    assert table.labels("file").tolist() == ["old", "new"]
    assert table.place(1) == "line 2 of new.csv"
    with pytest.raises(InputError, match="cannot tell these apart"):
        read_table([files[0], tmp_path / "2020" / "old.csv"], Layout(), ["file", "loss"])


def test_a_dataframe():
    frame = pd.DataFrame(
        {
            "Site": pd.Categorical(["007", None, "Total"]),
            "seen": pd.to_datetime(["2004-01-01", None, "2008-01-01"]),
            "loss": pd.array([1.234, None, 870], dtype="Float64"),
        }
    ).set_index("Site")
    layout, needed = Layout(since={"seen": "2000-01-01"}), ["site", "seen", "loss"]
    table = read_table(frame, layout, needed)
    assert table.labels("site").tolist() == ["007", "", "Total"]
    np.testing.assert_array_equal(table.numbers("seen"), [4, np.nan, 8])
    np.testing.assert_array_equal(table.numbers("loss"), [1.234, np.nan, 870])
    assert table.place(2) == "row 2"
    assert table.checksum != read_table(frame.assign(loss=1), layout, needed).checksum


def test_a_sheet_that_a_text_file_cannot_have(table_of):
    assert "`sheet` is ignored" in table_of(SITES, sheet="North").warnings[0]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"drop": {"loss": {"min": 9, "max": 1}}}, "Swap"),
        ({"keep": {"loss": {}}}, "give `min`"),
        ({"date_order": "dmy"}, "only with `since`"),
        ({"header_line": True}, "whole number"),
    ],
)
def test_options_that_could_do_nothing_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        Layout(**options)
