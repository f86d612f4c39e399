import numpy as np
import pytest
import statsmodels.api as sm

from cpue_core import CpueError
from sample_data.simulate import ASSEMBLAGE, headboats
from tests.support import example, run_on

TRIPS = headboats(3000, 4)[0]
OTHERS = list(ASSEMBLAGE[1:])


def selected(table=TRIPS, species=OTHERS, **settings):
    return run_on(table, data={"catch": ["snapper"], "species_columns": species}, trip_selection=settings)


def test_stephens_and_maccall_against_statsmodels():
    caught, present = (TRIPS.snapper > 0) * 1, sm.add_constant((TRIPS[OTHERS] > 0) * 1.0)
    first = sm.Logit(caught, present).fit(disp=False)
    final = sm.Logit(caught, present.loc[:, (first.pvalues < 0.01) | (present.columns == "const")]).fit(disp=False)
    mismatch = [abs(caught.sum() - (final.predict() > step / 1000).sum()) for step in range(1, 1000)]
    found = selected(method="stephens-maccall", alpha=0.01).trips.by_area[""]
    assert found.coefficients == pytest.approx(final.params.to_numpy(), abs=1e-6)
    assert found.errors == pytest.approx(final.bse.to_numpy(), rel=1e-4)
    assert found.threshold == (np.argmin(mismatch) + 1) / 1000
    assert (found.kept == (final.predict() > found.threshold)).all()


def test_species_never_or_only_with_the_target_decide_their_trips():
    some = TRIPS.trip % 10 == 0
    table = TRIPS.assign(never=(some & (TRIPS.snapper == 0)) * 1, only=(some & (TRIPS.snapper > 0)) * 1)
    for threshold in (0.001, 0.999):
        kept = selected(table, [*OTHERS, "never", "only"], method="stephens-maccall", threshold=threshold).trips.kept
        assert (kept[some] == (TRIPS.snapper[some] > 0)).all()


def test_species_that_separate_only_together_drop_out_of_the_screening_fit():
    both, first_only = TRIPS.trip % 20 == 0, (TRIPS.trip % 20 == 1) & (TRIPS.snapper > 0)
    table = TRIPS.assign(first=(both | first_only) * 1, second=both * 1)
    found = selected(table, [*OTHERS, "first", "second"], method="stephens-maccall").trips.by_area[""]
    assert found.species == selected(method="stephens-maccall").trips.by_area[""].species


def test_clustering_finds_the_reef_fish():
    run = selected(method="clustering", clusters=3)
    found = run.trips.by_area[""]
    assert np.array(found.species)[found.members].tolist() == list(ASSEMBLAGE[:6])
    assert (run.kept.samples == (TRIPS[list(ASSEMBLAGE[:6])].sum(axis=1) > 0)).all()
    assert run.kept.log[-1].rule == "Trip selection: Species clustering"


def test_a_target_that_stands_alone_is_offered_fewer_clusters():
    run = selected(method="clustering", clusters=15)
    assert run.observations.positive.all()
    assert not run.changed(run.trips.notes[0].remedies[0].changes).observations.positive.all()


def test_too_few_species_to_cluster():
    with pytest.raises(CpueError, match="at least seven species, and there are 6"):
        selected(method="clustering", exclude=OTHERS[5:]).require("trips")


@pytest.mark.parametrize("method", ["stephens-maccall", "clustering"])
def test_within_pools_each_areas_own_selection(method):
    pooled = selected(method=method, within="time_of_day").trips.kept
    for time, trips in TRIPS.groupby("time_of_day"):
        assert (pooled[TRIPS.time_of_day == time] == selected(trips, method=method).trips.kept).all()


def test_the_long_layout_selects_what_the_wide_one_does():
    long = TRIPS.melt(["trip", "year"], list(ASSEMBLAGE), "species", "catch")
    roles = {"sample": ["trip"], "species": "species", "target": "snapper"}
    run = run_on(long, data=roles, trip_selection={"method": "stephens-maccall"})
    assert (run.trips.kept == selected(method="stephens-maccall").trips.kept).all()


def test_leaving_out_released_fish_keeps_the_same_trips():
    run = example("intercepts")
    landed = run.changed({("data", "catch"): ["CLAIM_UNADJ", "HARVEST_UNADJ"]})
    assert (landed.kept.samples == run.kept.samples).all()
    assert (landed.nominal.mean < run.nominal.mean).all()
