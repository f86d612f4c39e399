"""What uploads are taken for."""

import pytest

from cpue_core import CpueError
from cpue_core.base.cache import Cache
from cpue_core.base.messages import no_progress
from cpue_core.pipeline import Run
from cpue_core.reading.source import Study
from cpue_core.work.intake import missing_files, take_in
from tests.support import EXAMPLES, source, survey


def upload(files, study=None, purpose="automatic"):
    sources = [source(content, name) for name, content in files.items()]
    return take_in(study or Study(), sources, purpose, Cache(), no_progress)


def examples(*names):
    return {name: (EXAMPLES / name).read_bytes() for name in names}


def test_the_census_needs_only_a_species():
    taxonomy = {"names.csv": "SPECIES_CD,SCINAME,COMNAME\nSIM HOGF,Ficta una,made-up fish\n"}
    study = upload(examples("simulated_reef_strata.csv", "simulated_reef.csv.gz") | taxonomy)
    assert study.analysis.data.taxonomy == "names.csv"
    run = Run(study.edited({("data", "target"): "SIM HOGF"}))
    assert (len(run.observations), len(run.indices)) == (2 * 14 * 180, 6)


def test_intercepts_are_joined_linked_and_cleaned_in_either_order():
    study = upload(examples("simulated_intercept_catch.csv.gz", "simulated_intercept_trips.csv.gz"))
    run = Run(study.edited({("data", "target"): "SIMULATED SNAPPER"}))
    assert len(run.observations) == 12_000
    assert (run.sample_table.column("HRSF").numbers.max(), run.sample_table.column("PARTY").numbers.max()) == (9, 6)
    first = upload(examples("simulated_intercept_trips.csv.gz"))
    assert upload(examples("simulated_intercept_catch.csv.gz"), first).analysis == study.analysis


def test_other_files_get_guessed_roles_and_a_key():
    trips, fish = "trip_id,Year,Effort\n1,2001,2\n2,2001,2\n3,2002,4\n", "trip_id,Species,Count\n1,a,4\n1,b,1\n3,a,4\n"
    run = Run(upload({"fish.csv": fish, "trips.csv": trips}).edited({("data", "target"): "a"}))
    assert run.nominal.mean.tolist() == [1, 1]


def test_like_files_stack_and_a_namesake_replaces():
    study = upload({"b.csv": survey(2, 50)}, upload({"a.csv": survey(1, 100)}))
    assert len(Run(study).rows) == 150
    assert len(Run(upload({"a.csv": survey(3, 10)}, study)).rows) == 60


def test_settings_outlive_their_file_only_if_the_next_one_fits():
    emptied = upload({"a.csv": survey()}).edited({("data", "files"): [], ("model", "seed"): 9})
    assert upload({"b.csv": survey(2)}, emptied).analysis.model.seed == 9
    assert upload({"c.csv": "Yr,Count\n2001,1\n"}, emptied).analysis.data.catch == ("Count",)


def test_a_length_table_gets_its_roles_and_key():
    study = upload({"l.csv": "id,FL_cm,Number\n0,20,3\n1,30,1\n"}, upload({"a.csv": survey()}), "lengths")
    assert Run(study).fish.count.tolist() == [3, 1]


def test_real_rows_are_never_stacked_on_an_example():
    simulated = examples("simulated_reef.csv.gz")
    assert upload({"real.csv.gz": simulated["simulated_reef.csv.gz"]}, upload(simulated)).analysis.data.files == (
        "real.csv.gz",
    )


def test_an_uploaded_analysis_refers_only_to_uploads(tmp_path):
    survey().to_csv(tmp_path / "secret.csv")
    study = upload({"a.toml": f"[data]\nfiles = ['{tmp_path / 'secret.csv'}']\nyear = 'year'\ncatch = ['catch']"})
    assert missing_files(study) == ["secret.csv"]
    with pytest.raises(CpueError, match="Upload it"):
        Run(study).require("rows")
    assert len(Run(upload({"secret.csv": survey(n=20)}, study)).rows) == 20
