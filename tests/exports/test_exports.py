import io
import re

import openpyxl
import pandas as pd
import pytest

from cpue_core.exports.bundle import export_files
from cpue_core.exports.report.as_html import report_html
from cpue_core.exports.spreadsheets import csv_bytes, workbook_bytes
from cpue_core.exports.tables import result_tables
from tests.support import example, needs_r, rscript, run_on, said, survey

TABLE = survey(n=500, vessel_sd=0.5)
HOSTILE = '=x"); file.create("owned"); ("<script>alert(1)</script>`'


def test_text_never_becomes_a_formula():
    texts = ["=1+1", "+A1", "-A1", "@SUM(1)", "{=1}", "-9", "plain"]
    table = pd.DataFrame({"=name": texts, "n": -1.5, "kind": pd.Categorical(["=a"] * 7)})
    written = pd.read_csv(io.BytesIO(csv_bytes(table)))
    assert written["'=name"].tolist() == ["'=1+1", "'+A1", "'-A1", "'@SUM(1)", "{=1}", "-9", "plain"]
    assert written.iloc[0, 1:].tolist() == [-1.5, "'=a"]
    sheet = openpyxl.load_workbook(io.BytesIO(workbook_bytes({"t": table})))["t"]
    assert [(cell.value, cell.data_type) for cell in sheet["A"]] == [(text, "s") for text in ["=name", *texts]]


def test_the_workbook_has_every_table():
    run = example("reef")
    sheets = pd.read_excel(io.BytesIO(export_files(run)["tables.xlsx"]), sheet_name=None, engine="openpyxl")
    assert list(sheets) == list(result_tables(run))
    pd.testing.assert_frame_equal(sheets["index"], result_tables(run)["index"])


def hostile_run(**model):
    table = TABLE.rename(columns={"habitat": HOSTILE, "gear": "if"}).replace({"reef": HOSTILE, "mud": "NA x"})
    table = table.assign(
        catch=table.catch.mask(table.id < 20, 0),
        moon=table.moon.mask(table.id < 20, "dark"),
        hard=TABLE.habitat == "reef",
    )
    terms = ["year", HOSTILE, "if", "moon", *model.pop("more", [])]
    return run_on(table, data={"effort": "effort"}, name=HOSTILE, model={"candidates": terms, "force": terms, **model})


@needs_r("glmmTMB", "lme4")
@pytest.mark.parametrize(
    "model",
    [{}, {"random": "vessel"}, {"more": ["hard"]}, {"weights": "samples"}, {"force": [], "min_reduction": 5}],
    ids=str,
)
def test_r_reproduces_the_means_and_runs_no_text_of_the_users(tmp_path, model):
    run = hostile_run(**model)
    files = export_files(run)
    for name in ("samples.csv", "reproduce.R"):
        (tmp_path / name).write_bytes(files[name])
    rscript(tmp_path, "reproduce.R")
    ours, theirs = (
        table.set_index(["submodel", "year"]).sort_index()
        for table in (result_tables(run)["ls_means"], pd.read_csv(tmp_path / "ls_means_r.csv"))
    )
    assert len(ours) == 30
    pd.testing.assert_frame_equal(ours, theirs, rtol=0, atol=1e-3)
    assert not (tmp_path / "owned").exists()


def body(run):
    return report_html(run).split("</head>")[-1]


def test_the_report_keeps_users_text_as_text():
    text = body(hostile_run())
    assert "<script>alert" not in text
    assert "&lt;script&gt;alert" in text


@pytest.mark.parametrize(
    ("name", "phrases"),
    [
        ("reef", ["Month from 5 to 10; Visibility at least 7.5", "design-based index (Smith", "measured fish"]),
        ("headboats", ["Bray-Curtis", "random intercept for Vessel (30 levels)", "lowest AIC"]),
        ("intercepts", ["Stephens and MacCall 2004", "joined to", "dispersion is"]),
    ],
)
def test_the_report_is_written_from_the_run(name, phrases):
    run = example(name)
    text = body(run)
    digests = [file.digest for file in run.study.used_files().values()]
    assert [
        phrase for phrase in (*phrases, *digests, f"rests on {len(run.observations):,} samples") if phrase not in text
    ] == []
    assert set(re.findall(r"(?:Table|Figure) \d+", text)) == set(re.findall(r"<b>(\w+ \d+)\.</b>", text))
    assert not re.search(r"<(script|link|img)[^>]+(src|href)=", text)


def test_vessels_are_masked_everywhere_until_revealed():
    derive = [{"name": "fleet", "from": "vessel", "groups": {"pair": ["Boat A", "Boat B"]}}]
    rules = [{"column": "vessel", "drop": ["Boat C", "Boat Z"]}, {"column": "fleet", "drop": ["Boat D"]}]
    for model in ({"random": "vessel"}, {"candidates": ["year", "fleet"], "force": ["year", "fleet"]}):
        run = run_on(TABLE, derive=derive, filter=rules, model=model)
        files = export_files(run)
        assert [name for name, content in files.items() if b"Boat " in content] == []
        assert "Boat " not in said(run)
        assert b"Vessel #" in files["samples.csv"]
        revealed = export_files(run.changed({("data", "reveal_vessels"): True}))
        assert b"Boat E" in revealed["samples.csv"]
        assert b"Boat C" in revealed["filters.csv"]
