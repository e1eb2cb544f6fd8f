import re
import subprocess
import sys

import pytest

from bayescorr.data import Layout, read_table
from bayescorr.errors import InputError

CLEAN = "site,years,loss\nOld Quay,1,18.5\nOld Quay,2,1204\nMole,1,-3\n"
ROWS = [("Old Quay", 1, 18.5), ("Old Quay", 2, 1204), ("Mole", 1, -3)]
BODY = CLEAN.partition("\n")[2]

FORMS = {
    "windows": CLEAN.replace("\n", "\r\n"),
    "old mac": CLEAN.replace("\n", "\r"),
    "end of file mark": CLEAN + "\x1a",
    "tabs": CLEAN.replace(",", "\t"),
    "semicolons": CLEAN.replace(",", ";").replace(".", ","),
    "sep line": "sep=;\n" + CLEAN.replace(",", ";"),
    "padded": CLEAN.replace(",", " , "),
    "single spaces": CLEAN.replace(",", " "),
    "quoted, with spaces": CLEAN.replace(",", " ").replace("Old Quay", '"Old Quay"'),
    "aligned": "site      years  loss\n-----\nOld Quay  1      18.5\nOld Quay  2      1204\n"
    "Mole      1        -3\n",
    "markdown": "|site|years|loss|\n|---|---|---|\n|Old Quay|1|18.5|\n"
    "|Old Quay|2|1204|\n|Mole|1|-3|",
    "all quoted": '"' + CLEAN.strip().replace(",", '","').replace("\n", '"\n"') + '"',
    "titles": 'Harbour survey; 2019, "draft\nColumns:,site,years,loss\n\n' + CLEAN,
    "units": "site,years,loss\n,a,g/m²\n" + BODY,
    "units as dashes": "site,years,loss\n,-,-\n" + BODY,
    "units with a scale": "site,years,loss\n-,[a],10^-3 kg\n" + BODY,
    "units in the header": "Site,Years [a], LOSS (g/m²)\n" + BODY,
    "commented header": "# site,years,loss\n# checked\n" + BODY,
    "empty rows and columns": ",,,,\n," + CLEAN.replace("\n", ",\n,,,,\n\n,"),
    "notes": CLEAN + "\nSource: our survey\n* cleaned, dried, weighed, filed\n2 of them were lost",
    "note without a gap": CLEAN + "Checked by,the lab\n",
    "repeated header": CLEAN.replace("Mole", "\ufeffsite,years,loss\nMole"),
    "case and spaces": CLEAN.replace("Old Quay,2", " old\xa0 QUAY\u200b ,2"),
    "minus and thousands": CLEAN.replace("-", "−").replace("1204", '"1,204"'),
    "names over two lines": CLEAN.replace("loss", '"loss\n(µm)"').replace(
        "Old Quay", '"Old\nQuay"'
    ),
    "note over two lines": 'site,years,loss,note\nOld Quay,1,18.5,"rust, pits,\nand, worse"\n'
    "Old Quay,2,1204,\nMole,1,-3,\n",
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_clean_rows(rows_of, form):
    assert rows_of(FORMS[form]) == ROWS


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_unicode_encodings(rows_of, encoding):
    assert rows_of(CLEAN.replace("Mole", "防波堤").encode(encoding))[2][0] == "防波堤"


@pytest.mark.parametrize(
    ("encoding", "name"),
    [("cp1252", "Môle"), ("cp1251", "Северный причал"), ("cp932", "みなと大橋")],
)
def test_a_code_page_is_recognised_and_the_guess_is_admitted(table_of, encoding, name):
    table = table_of(CLEAN.replace("Mole", name).encode(encoding))
    assert table.labels("site")[2] == name
    assert "`encoding`" in table.warnings[0]


def test_the_encoding_option_settles_it(table_of):
    table = table_of(CLEAN.replace("Mole", "Plzeň").encode("cp1250"), encoding="cp1250")
    assert (table.labels("site")[2], table.warnings) == ("Plzeň", [])


def test_a_column_name_tells_the_code_page(rows_of):
    assert rows_of("θέση;x\nA;1".encode("cp1253"), ["θέση", "x"]) == [("A", 1)]


def test_one_site_in_two_encodings_is_one_site(rows_of):
    content = "site,years,loss\nKöln,1,2\n".encode() + "Köln,2,3\n".encode("cp1252")
    assert rows_of(content) == [("Köln", 1, 2), ("Köln", 2, 3)]


def test_labels_stay_text(rows_of):
    names = ["007", "7", "NA", "None", "#3", "<script>", "=1+1", "$x_{", "1e3"]
    text = "site,years,loss\n" + "".join(f"{name},1,2\n" for name in [*names, "n/a", "-"])
    assert [row[0] for row in rows_of(text)] == [*names, "", ""]


def test_a_logger_file_whose_title_quotes_the_names(table_of):
    text = (
        "Gauge check, 3 columns\n  1. Y = field\nLOAD CHECK.DAT Y X LOT\n \n"
        "Field  Shop  Lot\n size  size\n  Y     X    LOT\n-------------\n"
        "  7   8.5   1\n  9  10.5   2\n"
    )
    table = table_of(text, ["lot", "X", "Y"])
    assert table.numbers("X").tolist() == [8.5, 10.5]
    assert table.place(1) == "line 10"


def test_a_blank_in_aligned_columns_keeps_its_place(rows_of):
    text = "site  years  loss\nA         1  18.5\nB            20.5\nC         4\nD         2     7"
    assert rows_of(text) == [("A", 1, 18.5), ("B", None, 20.5), ("C", 4, None), ("D", 2, 7)]


def test_a_file_without_a_header(rows_of):
    assert rows_of("Survey\n" + BODY, column_names=["site", "years", "loss"]) == ROWS


def test_one_of_two_tables(rows_of):
    text = CLEAN + "\n" + CLEAN.replace("Mole", "Dock")
    assert rows_of(text, last_line=4) == ROWS
    assert rows_of(text, header_line=6)[2][0] == "Dock"


def test_columns_that_differ_only_in_case_stay_apart(rows_of):
    assert rows_of("site,D,d\nA,1,2", ["site", "d", "D"]) == [("A", 2, 1)]


@pytest.mark.parametrize(
    ("text", "rows", "warning"),
    [
        (CLEAN + "Mean,1.3,406\nSD,0.6,690\n", 3, "2 summary rows.*last_line = 6"),
        (CLEAN.replace("Mole", "Total,3,1222\nMole"), 4, "'Total'.*drop"),
        (CLEAN + "Average of all sites,1.3,406\n", 3, "1 summary row"),
        ("site,years,loss,note\nA,1,2,5,\nA,2,18,5,\nA,5,7,\n", 3, "line 2 has more or fewer"),
        (CLEAN + "#Dock,3,12\n", 4, "'#Dock'.*drop"),
        ("site,years,loss,pH\nA,1,2,7\nA,2,3,7\nA,5,7\n", 3, "line 4 has more or fewer cells"),
        ("site,years,loss,note\nA,1,2,\nA,2,18,5,\nA,5,7,\n", 3, "line 3 has more or fewer"),
        ("site,no,years,loss\nA,1,1,2\nA,Mean,1,2\nB,1,1,5\n", 3, 'line 3 .*"no" = "Mean"'),
    ],
)
def test_doubtful_rows_are_pointed_out(table_of, text, rows, warning):
    table = table_of(text)
    assert len(table.labels("site")) == rows
    assert re.search(warning, table.warnings[0])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("site,years,loss\n", "no rows"),
        (CLEAN.replace("loss", "los"), "line 1: There is no column 'loss'. Did you mean 'los'"),
        ("Title\n" + CLEAN.replace(",", ";").replace("years", "yeas"), "line 2.*mean 'yeas'"),
        (BODY, "column_names"),
        ("site,years,loss,loss\nA,1,2,3", "Columns 3 and 4"),
        (CLEAN.replace("18.5", "18,5"), "line 2: There are 4 cells under 3"),
        (CLEAN + "Quay, east, old,4,27\n", "line 5: There are 5 cells"),
        (CLEAN.replace("18.5", "lost"), "line 2: 'lost' in column 'loss' is not a number"),
        (CLEAN.replace("1,18.5", "one,lost"), "line 2: 'one'"),
        (CLEAN.replace("18.5", '"18\n5"'), "line 2: '18 5' in column"),
        (CLEAN + "Dock,one,lost\n", "line 5: 'one'"),
        ('site,years,loss\nA,1,2\n",2,3\n",4,5\nB,1,2\n', "line 3: A quotation mark"),
        ('site,years,loss\nA,1,2\n"B,2,3\nB,4,5\n', "line 3: A quotation mark"),
        ("site years loss\nA 1 2\nB 3\nC 4 5\n", "line 3.*spaces do not show"),
        ("site years loss\nA 1 2\nB 2 1 204\nC 4 5\n", "line 3.*spaces do not show"),
        (CLEAN.replace("Mole", "Mo\x1b[2Jle"), "line 4: 'Mo�.*control characters"),
        (CLEAN.replace("Mole", "Mo\0le"), "line 4.*zero byte"),
        (b"%PDF-1.7 ...", "not a table"),
        (b"\xff\xfes\x00i", "not utf-16"),
    ],
)
def test_refusals_name_the_file_the_place_and_the_cause(rows_of, content, message):
    with pytest.raises(InputError, match=f"data.csv: .*{message}"):
        rows_of(content)


def test_a_missing_file_gets_the_nearest_name(tmp_path):
    (tmp_path / "coupons.csv").touch()
    with pytest.raises(InputError, match=r"Did you mean 'coupons\.csv'"):
        read_table(tmp_path / "cupons.csv", Layout(), ["loss"])
    with pytest.raises(InputError, match="folder"):
        read_table(tmp_path, Layout(), ["loss"])


def test_reading_text_does_not_import_pandas(tmp_path):
    (tmp_path / "a.csv").write_text(CLEAN)
    code = (
        "import sys; from bayescorr.data import Layout, read_table;"
        "read_table(sys.argv[1], Layout(), ['loss']).numbers('loss');"
        "sys.exit('pandas' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code, tmp_path / "a.csv"]).returncode == 0
