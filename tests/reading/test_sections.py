"""Several tables under one another in one file or sheet."""

import io

import openpyxl
import pytest

from cpue_core import CpueError
from cpue_core.exports.bundle import zipped
from cpue_core.reading import delimited
from tests.support import cells, read, run_on

HAULS = "RecordType,Year,HaulNo,HaulDur\nHH,2001,1,30\nHH,2001,2,30\nHH,2002,3,20\n"
FISH = "RecordType,HaulNo,catch\nHL,1,4\nHL,1,2\nHL,3,5\n"


def sheet(text):
    stream = io.BytesIO()
    rows = [[int(cell) if cell.isdigit() else cell for cell in line.split(",")] for line in text.splitlines()]
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.save(stream)
    return stream.getvalue()


FILES = {
    "exchange": HAULS + FISH,
    "catch first": FISH + HAULS,
    "as Excel pads it": HAULS + ",,,\n" + FISH.replace("\n", ",\n"),
    "titles and semicolons": f"Hauls\n{HAULS}\nFish\n{FISH}".replace(",", ";").replace("\n", "\r\n"),
    "one width": HAULS + "Kind,HaulNo,catch,Sex\nHL,1,4,F\nHL,1,2,M\nHL,3,5,F\n",
    "a long second table": HAULS + FISH + "HL,2,0\n" * 400,
    "utf-16": (HAULS + FISH).encode("utf-16"),
    "zipped with a note": zipped({"a.csv": (HAULS + FISH).encode(), "Disclaimer.txt": b"Use with care\n"}),
    "a sheet": sheet(f"{HAULS}\n{FISH}"),
}


@pytest.mark.parametrize("content", FILES.values(), ids=FILES)
def test_each_table_is_offered_and_one_click_joins_them(content):
    assert cells(read(content, table=["HH"]))["HaulDur"] == ["30", "30", "20"]
    run = run_on(content, data={"blank_catch": "zero"})
    with pytest.raises(CpueError, match="second table with its own header") as refusal:
        run.require("catch")
    assert run.changed(refusal.value.remedies[0].changes).catch.values.tolist() == [6, 0, 5]


def test_rows_keep_their_lines_in_the_file(monkeypatch):
    monkeypatch.setattr(delimited, "_MOST_BROKEN_LINES", 2)
    assert read(HAULS + FISH, table=["HL"]).place(2) == 'line 8 of file1, table "HL"'


def test_tables_without_a_kind_of_record_go_by_title_or_number():
    content = "year,tow,depth\n2001,1,5\n2002,2,6\n\nCatches\ntow,n\n1,3\n2,4\n"
    assert cells(read(content, table=["Catches"]))["n"] == ["3", "4"]
    assert cells(read(content, table=["table 1"]))["depth"] == ["5", "6"]


@pytest.mark.parametrize("write", [str, sheet])
def test_files_that_were_pasted_together_are_one_table(write):
    table = read(write("year,n\n2001,1\nyear,n\n2002,2\n"))
    assert cells(table) == {"year": ["2001", "2002"], "n": ["1", "2"]}
    assert "the header stands again" in table.notes[0].text


@pytest.mark.parametrize("line", ["unknown,reef,lost", "Total,NA,NA", "later,bank,"])
def test_a_row_of_words_is_no_header(line):
    assert len(read(f"year,site,n\n2001,reef,1\n{line}\n2002,bank,2\n2003,reef,3\n")) == 4


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("2001,1\n2002,2\n", "all 2 rows have 2 values where the header has 3"),
        ("2001,1\n2002,2,3,4\n", "none of the 2"),
    ],
)
def test_a_header_that_fits_no_row_is_blamed(rows, message):
    with pytest.raises(CpueError, match=message):
        read(f"year,n,remark\n{rows}")


def test_a_title_block_is_no_table():
    content = "Survey,Spring\nExported,2024\nyear,depth,catch\nyr,m,fish\n" + "2001,5,1\n2002,6,2\n" * 5
    assert cells(read(content))["catch"][:2] == ["1", "2"]


def test_a_sheets_name_stands_for_its_first_table():
    assert cells(read(sheet(HAULS + FISH), table=["Sheet"]))["HaulNo"] == ["1", "2", "3"]


@pytest.mark.parametrize("below", ["site,name\na,North\nb,South\n", "HL,3\nHL,4\nHL,5\n"])
def test_a_last_block_of_another_width_is_called_a_second_table(below):
    with pytest.raises(CpueError, match="look like a second table"):
        read("year,catch,site\n" + "2001,3,a\n2002,0,b\n" * 3 + below)
