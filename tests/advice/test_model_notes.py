"""Each cause once, the model in use first."""

from cpue_core.advice.warnings import model_notes, notes_on_other_models
from tests.support import run_on, survey


def texts(notes):
    return [note.text for note in notes]


def test_a_cause_that_touches_several_models_is_told_once():
    table = survey(shape=0.3)
    table.loc[table.habitat == "mud", "catch"] = 0
    run = run_on(table, model={"candidates": ["year", "habitat"], "use": "negative-binomial"})
    set_aside, overdispersed = texts(model_notes(run))
    assert set_aside.startswith("Negative binomial, Binomial and Poisson: levels with only one outcome")
    assert overdispersed.startswith("Positive Poisson: the dispersion is")
    assert overdispersed.endswith("The same holds, with other figures, for Poisson.")
    (in_use,) = texts(model_notes(run, ["negative-binomial"]))
    assert in_use.startswith("Negative binomial: levels")
    assert texts(notes_on_other_models(run, "negative-binomial")) == [overdispersed]
    assert texts(model_notes(run.changed({("model", "use"): "poisson"})))[1].startswith("Poisson: the dispersion")


def test_advice_about_the_binomial_is_folded_while_no_delta_model_is_in_use():
    run = run_on(survey(), data={"effort": "effort"}, model={"use": "negative-binomial"})
    assert "binomial does not see it" not in " ".join(texts(model_notes(run, ["negative-binomial"])))
    assert "binomial does not see it" in " ".join(texts(notes_on_other_models(run, "negative-binomial")))


def test_a_curve_that_runs_off_beyond_the_catches_is_named_as_the_cause_of_a_huge_rmse():
    table = survey()
    table["catch"] *= 1 + table.depth // 10
    table.loc[0, ["depth", "catch"]] = 300, 0
    term = {"name": "line", "column": "depth", "polynomial": 1}
    run = run_on(table, term=[term], model={"candidates": ["year", "line"], "configurations": "delta-gamma"})
    assert "in 1 sample it predicts a catch of up to" in " ".join(texts(model_notes(run)))
    assert "it predicts" not in " ".join(
        texts(model_notes(run.changed({("filter", "+"): {"column": "depth", "max": 30}})))
    )
