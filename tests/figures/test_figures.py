import numpy as np
import pytest

from cpue_core.figures import index, residuals
from cpue_core.figures.stations import station_map
from cpue_core.figures.style import Line, label
from tests.support import example


@pytest.fixture(scope="module")
def reef():
    return example("reef")


def test_lines_and_ribbons_break_at_the_unsampled_year(reef):
    band, _, line = index.ribbon(reef).data
    assert np.array(line.x)[np.isnan(line.y)].tolist() == [2020]
    assert band.x.count(None) == 2


@pytest.mark.parametrize(
    ("is_scaled", "kind", "column"),
    [(False, "reports", "upper"), (True, "reports", "scaled_upper"), (True, "robust", "robust_upper")],
)
def test_the_whiskers_are_the_tables_limits(reef, is_scaled, kind, column):
    drawn = index.box_whisker(reef.changed({("export", "cv"): kind}), is_scaled)
    assert drawn.data[0].upperfence == pytest.approx(reef.chosen.series.columns()[column])
    assert [note.text for note in drawn.layout.annotations] == [str(count) for count in reef.nominal.samples]


def test_the_map_shows_each_station_of_the_region_once(reef):
    removed, *kept = station_map(reef, reef.kept.samples).data
    assert sum(len(trace.x) for trace in kept) == len(reef.observations)
    assert len(removed.x) == reef.unfiltered.samples.sum() - len(reef.observations)


def test_a_large_q_q_plot_is_thinned_but_keeps_its_tails():
    values = np.random.default_rng(0).normal(size=200_000)
    shown = residuals.quantile_plot(values).data[0].y
    assert len(shown) <= 700
    assert (shown[0], shown[-1]) == (values.min(), values.max())


def test_labels_carry_no_markup():
    assert Line('<a href="x">$', np.array([1]), np.array([1.0])).trace()["name"] == '&lt;a href="x"&gt;&#36;'
    assert "%{" not in label("%{x}")
