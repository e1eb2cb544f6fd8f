from datetime import date

import numpy as np
import pytest

from bayescorr.errors import InputError


@pytest.fixture
def column(table_of):
    def read(cells, delimiter="\t", beside="x", **options):
        rows = "".join(f'"{beside}"{delimiter}"{cell}"\n' for cell in cells)
        return table_of(f"other{delimiter}v\n{rows}", ["v"], **options)

    return read


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["1,5", "0,234", "1,234"], [1.5, 0.234, 1.234]),
        (["1.234,5", "2.000", "1.000.000"], [1234.5, 2000, 1e6]),
        (["1,234.5", "2,000", "1,23,456"], [1234.5, 2000, 123456]),
        (["1 234,5", "1\u202f234", "1'234"], [1234.5, 1234, 1234]),
        (["−0.5", "–2", "+3", "- 4", "１２.５"], [-0.5, -2, 3, -4, 12.5]),
        (["1e-3", "1,5E+3", "2.5D-02"], [1e-3, 1500, 0.025]),
        (["2×10^-3", "2 × 10⁻³", "1,234e3"], [0.002, 0.002, 1234]),
        (["1.234", " 950.5", "870"], [1.234, 950.5, 870]),
        (["1.234", "2.345", "7"], [1.234, 2.345, 7]),
        (["12.5*", "3†", "'4"], [12.5, 3, 4]),
        (["1", "", "-", "N/A", "NA", "nan", "—", "2"], [1, *[np.nan] * 6, 2]),
    ],
)
def test_numerals(column, cells, values):
    np.testing.assert_array_equal(column(cells).numbers("v"), values)


@pytest.mark.parametrize(
    ("cells", "how"),
    [
        (["1,234", "870"], {}),
        (["1,234", "870"], {"delimiter": ","}),
        (["1,234", "2,345"], {"delimiter": ";"}),
        (["1.234", "2.345"], {"delimiter": ";"}),
        (["1.234", "870"], {}),
        (["1.234", "1.456", "1,5"], {}),
        (["1.234", "1,5", "2.5"], {}),
        (["1.234", "1.456"], {"delimiter": ",", "beside": "3,4"}),
    ],
)
def test_thousands_or_decimals_is_never_guessed(column, cells, how):
    with pytest.raises(InputError, match=r"line 2.*could be .* Set decimal"):
        column(cells, **how).numbers("v")


def test_the_option_or_another_column_settles_the_decimal_mark(column):
    assert column(["1,234"], decimal=".").numbers("v") == [1234]
    assert column(["1,234"], decimal=",").numbers("v") == [1.234]
    assert column(["1.234"], decimal=",").numbers("v") == [1234]
    assert column(["1,234"], ";", beside="0,5").numbers("v") == [1.234]
    with pytest.raises(InputError, match='with decimal = ","'):
        column(["1.5"], decimal=",").numbers("v")


@pytest.mark.parametrize(
    "cell", ["inf", "1e999", "1_000", "10²", "5%", "3-4", "1 2", "1,2,3", "2 mm", "½", "n.d.", "<"]
)
def test_what_is_nearly_a_number_is_refused(column, cell):
    with pytest.raises(InputError, match=r"line 3: .* in column 'v'"):
        column(["1", cell, "2"]).numbers("v")


def test_own_marks_for_footnotes_and_gaps(column):
    table = column(
        ["2.7 b", "3(a)", "b", "-999.0", "lost", "1"], footnotes=["a", "b"], missing=[-999, "lost"]
    )
    np.testing.assert_array_equal(table.numbers("v"), [2.7, 3, np.nan, np.nan, np.nan, 1])


def test_limits(column):
    table = column(["<0,05", "0,2", ">= 9", "≤1"])
    assert table.numbers("v").tolist() == [0.05, 0.2, 9, 1]
    assert table.censoring("v").tolist() == [-1, 0, 1, -1]


START = date(2001, 2, 3)


@pytest.mark.parametrize(
    ("cells", "order"),
    [
        (["2020-04-03", "2020/4/25"], None),
        (["03/04/2020", "25.04.2020"], None),
        (["4/3/2020", "4/25/2020"], None),
        (["3 Apr 2020", "April 25th, 2020"], None),
        (["20200403", "2020年4月25日"], None),
        (["2020-04-03T02:00:00+02:00", "25/04/2020 12:00 AM"], "dmy"),
        (["04/03/2020", "2020-04-25"], "mdy"),
    ],
)
def test_dates_become_ages(column, cells, order):
    ages = column(cells, since={"v": START}, date_order=order).numbers("v")
    days = [(date(2020, 4, day) - START).days for day in (3, 25)]
    np.testing.assert_allclose(ages, np.array(days) / 365.25, rtol=1e-10)


def test_calendar_years_and_a_start_for_each_row(column, table_of):
    assert column(["2019", "2020.5"], since={"v": 1987}).numbers("v").tolist() == [32, 33.5]
    table = table_of(
        "built,seen\n1990,2020\n2000-01-01,2004-01-01", ["seen"], since={"seen": "built"}
    )
    assert table.numbers("seen").tolist() == [30, 4]


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (["03/04/2020", "05/06/2020"], "date_order"),
        (["25/04/2020", "04/25/2020"], "another order"),
        (["03/04/20"], "four digits"),
        (["2020-02-30"], "not a day"),
        (["43924"], "not a date"),
        (["1999-01-01"], "before its start"),
    ],
)
def test_doubtful_dates_are_refused(column, cells, message):
    with pytest.raises(InputError, match=message):
        column(cells, since={"v": START}).numbers("v")


def test_a_date_without_a_start_names_the_option(column):
    with pytest.raises(InputError, match=r"is a date.*since"):
        column(["03.04.2020"]).numbers("v")


def test_a_numbered_footnote_takes_no_digit_from_a_reading(column):
    table = column(["2,51", "1", "<21", "3,5 (1)", "4,5²"], footnotes=["1", "²"], decimal=",")
    assert table.numbers("v").tolist() == [2.51, 1, 21, 3.5, 4.5]


@pytest.mark.parametrize(
    ("cells", "code"),
    [
        (["510", "-999", "620"], "-999"),
        (["51", "9999.0", "62"], "9999"),
        (["-510", "-999", "-620"], None),
        (["80", "99", "120"], None),
    ],
)
def test_a_loggers_code_for_no_reading_is_pointed_out(column, cells, code):
    table = column(cells)
    table.numbers("v")
    assert [w.split("set missing = ")[1] for w in table.warnings] == ([f"{code}."] if code else [])


def test_a_range_of_calendar_years_is_not_compared_with_ages(column):
    cells, since = ["2010", "2020"], {"v": 2000}
    assert column(cells, since=since, keep={"v": {"max": 15}}).numbers("v").tolist() == [10]
    with pytest.raises(InputError, match="as ages too"):
        column(cells, since=since, keep={"v": {"max": 2015}})
