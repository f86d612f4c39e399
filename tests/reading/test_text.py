"""Delimited text as people save it."""

import csv
import io

import pytest
from hypothesis import given
from hypothesis import strategies as st

from cpue_core import CpueError
from cpue_core.reading import delimited
from tests.support import cells, read

CLEAN = "year,site,catch\n2001,Cayo Ñ,1.5\n2002,reef,\n2003,reef,1074\n"
EXPECTED = {"year": ["2001", "2002", "2003"], "site": ["Cayo Ñ", "reef", "reef"], "catch": ["1.5", "", "1074"]}
FORMS = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-be"),
    "windows-1252": CLEAN.encode("cp1252"),
    "combining accent": CLEAN.replace("Ñ", "N\u0303"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.rstrip(),
    "tabs": CLEAN.replace(",", "\t"),
    "decimal comma": CLEAN.replace(",", ";").replace("1.5", "1,5"),
    "decimal comma and thousands": CLEAN.replace(",", ";").replace("1.5", "1,5").replace("1074", "1.074"),
    "thousands": CLEAN.replace("1074", '"1,074"'),
    "spaced thousands": CLEAN.replace("1074", "1\xa0074"),
    "sep line": "sep=;\n" + CLEAN.replace(",", ";"),
    "title": "Reef survey, Keys, all years\n\n" + CLEAN,
    "title block": "Survey:,Reef fish\nExported:,2024\n" + CLEAN,
    "padded title": "Reef survey,,\n,,\n" + CLEAN,
    "empty rows": "\n\n" + CLEAN.replace("\n2002", "\n\n,,\n  \n2002") + "\n,,\n",
    "units row": CLEAN.replace("catch\n", "catch\n(yr),,fish\n"),
    "trailing delimiter": CLEAN.replace("\n", ",\n"),
    "trailing delimiter in rows": CLEAN.replace("\n", ",\n").replace("catch,", "catch"),
    "stray spaces": CLEAN.replace(",", " , ").replace("Cayo ", "Cayo  "),
    "spaces before quotes": CLEAN.replace("Cayo Ñ", ' "Cayo Ñ"'),
    "years as floats": CLEAN.replace("2001", "2001.0").replace("2002", "2.002e+03"),
    "repeated column": "year,site,catch,year\n2001,Cayo Ñ,1.5,2001\n2002,reef,,2002\n2003,reef,1074,2003\n",
    "end-of-file mark": CLEAN + "\x1a",
    **{f"blank as {word}": CLEAN.replace("reef,\n", f"reef,{word}\n") for word in ("NA", "N/A", "NULL", ".", " na ")},
}


@pytest.mark.parametrize("content", FORMS.values(), ids=FORMS)
def test_each_form_reads_as_the_clean_file(content):
    assert cells(read(content)) == EXPECTED


@pytest.mark.parametrize("header", ['"","year","catch"', '"year","catch"', '"year" "catch"'])
def test_r_row_names_get_a_column_of_their_own(header):
    rows = '\n"1",2001,4\n"2",2002,5\n'
    table = read(header + (rows.replace(",", " ") if " " in header else rows))
    assert cells(table) == {"column 1": ["1", "2"], "year": ["2001", "2002"], "catch": ["4", "5"]}


def test_case_is_merged_within_and_between_files_and_said():
    table = read("Year,Site\n2001,Reef\n2001,reef\n2002,Reef\n", " YEAR ,site\n2003,REEF\n")
    assert cells(table) == {"Year": ["2001", "2001", "2002", "2003"], "Site": ["Reef"] * 4}
    notes = " ".join(note.text for note in table.notes)
    assert 'stacked under "Year"' in notes
    assert "2 levels of Site differed from another only in letter case" in notes
    assert read("year,id\n1,aB\n1,Ab\n", keep_case=["id"]).column("id").size == 2


def test_different_columns_of_one_name_must_be_told_apart():
    table = read("year,n,n\n2001,1,2\n")
    assert cells(table)["n (2)"] == ["2"]
    with pytest.raises(CpueError, match=r'Say which: "n \(1\)" or "n \(2\)"'):
        table.column("n")


def test_a_stray_byte_among_utf_8_is_a_warning():
    notes = read("year,site\n2001,Côte\n2002,Côte".encode() + b"\xff\n").notes
    assert [note.text[:24] for note in notes if note.serious] == ["file1: site mixes UTF-8 "]


def test_identifiers_stay_exact():
    names = ["10629199101050041", "10629199101050042", "007", "7", "1.1", "1.10", "12E3", "12000"]
    assert cells(read("year,id\n" + "".join(f"2001,{name}\n" for name in names)))["id"] == names


def test_a_number_that_could_be_either_is_asked_about():
    content = "year;catch\n2001;1,074\n2002;3\n"
    with pytest.raises(CpueError, match='"1,074", and the file does not show whether'):
        read(content).numbers("catch")
    assert read(content, decimal=",").numbers("catch")[0] == 1.074
    assert read(content, decimal=".").numbers("catch")[0] == 1074


@pytest.mark.parametrize(
    "content",
    ["station;n\n1.1;2,941\n1.2;3,500\n", 'gears,n\n"1,2","1,212"\n3,735\n', "year\tn\n2001\t735\n2002\t1.212\n"],
)
def test_another_columns_codes_do_not_settle_the_decimal_mark(content):
    with pytest.raises(CpueError, match="does not show whether"):
        read(content).numbers("n")


def test_r_tables_with_spaces_decimal_commas_and_named_rows():
    assert cells(read('"year" "n"\n"a" 2001 1,5\n"b" 2002 2,25\n'))["n"] == ["1.5", "2.25"]


def test_a_bad_first_value_is_not_taken_for_a_unit():
    with pytest.raises(CpueError, match='has "lots" at line 2 of file1'):
        read("year,catch\n2001,lots\n2002,3\n2003,4\n").numbers("catch")


@pytest.mark.parametrize(
    ("line", "reason"),
    [
        ("2002,reef", "has 2 values"),
        ("2002,reef,1,", "has 4 values"),
        ("2002,reef,1,2", "has 4 values"),
        ('2002,reef,"1', "opens a quote"),
    ],
)
def test_a_broken_line_is_named_and_may_be_skipped(line, reason):
    content = f"A title\nyear,site,catch\n2001,reef,1\n\n{line}\n2003,reef,3\n2004,reef,4\n"
    with pytest.raises(CpueError, match=f"line 5 {reason}"):
        read(content)
    table = read(content, skip_broken_lines=True)
    assert cells(table)["year"] == ["2001", "2003", "2004"]
    assert table.place(1) == "line 6 of file1"
    assert "1 broken line skipped (5)" in table.notes[-1].text


def test_blocks_may_end_anywhere(monkeypatch):
    content = "year,note,catch\r\n" + "".join(f'{2000 + n},"two\r\nlines, {n}",{n}\r\n' for n in range(60))
    whole = cells(read(content))
    assert whole["note"][59] == "two lines, 59"
    for size in range(150, 190):
        monkeypatch.setattr(delimited, "BLOCK_BYTES", size)
        assert cells(read(content)) == cells(read(content.encode("utf-16"))) == whole


words = st.text("abcxyzéñ,;\"'=@ -", min_size=1, max_size=8).map(lambda text: " ".join(f"s{text}".split()))
rows = st.tuples(st.integers(1980, 2030), words, st.integers(0, 10**18), st.integers(0, 10**6))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("delimiter", [",", ";", "\t"])
@given(
    table=st.lists(rows, min_size=1, max_size=12),
    line_end=st.sampled_from(["\n", "\r\n", "\r"]),
    decimal=st.sampled_from(".,"),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    above=st.sampled_from([[], [[]], [["A title"], []]]),
)
def test_a_table_survives_every_dialect(encoding, delimiter, table, line_end, decimal, quoting, above):
    stream = io.StringIO()
    written = [(year, word, f"0{key}", f"{cents / 100:.2f}".replace(".", decimal)) for year, word, key, cents in table]
    writer = csv.writer(stream, delimiter=delimiter, lineterminator=line_end, quoting=quoting)
    writer.writerows([*above, ["year", "site", "key", "catch"], *written])
    found = read(stream.getvalue().encode(encoding))
    assert found.numbers("year").tolist() == [row[0] for row in table]
    assert cells(found)["site"] == [row[1] for row in table]
    assert cells(found)["key"] == [row[2] for row in written]
    assert found.numbers("catch").tolist() == [row[3] / 100 for row in table]
