import numpy as np
import pytest

from cpue_core.samples.histogram import Range, full_range, histogram
from cpue_core.settings.schema import Condition
from tests.support import example


@pytest.mark.parametrize("name", ["DEPTH", "MONTH", "LAT_DEGREES", "LON_DEGREES", "PROT"])
def test_a_columns_full_range_keeps_every_sample_and_little_more(name):
    table = example("reef").sample_table
    whole, values = full_range(table, name), table.numbers(name)
    assert values.min() - whole.step < whole.low <= values.min()
    assert values.max() + whole.step > whole.high >= values.max()


def test_codes_step_by_one_and_text_has_no_range():
    table = example("reef").sample_table
    assert full_range(table, "MONTH") == Range(low=4, high=11, step=1)
    assert full_range(table, "HABITAT_CD") is None


def test_the_histogram_counts_what_the_filter_does():
    run = example("reef")
    among, months = run.unfiltered.samples, run.sample_table.numbers("MONTH")
    found = histogram(run.sample_table, Condition(column="MONTH", min=5, max=10), run.catch.values, among)
    assert found.centres.tolist() == list(range(4, 12))
    assert found.ticks() == {4: 1 / 16, 6: 5 / 16, 8: 9 / 16, 10: 13 / 16}
    assert found.centres[found.removed > 0].tolist() == [4, 11]
    assert found.kept.sum() == next(line.samples for line in run.kept.log if line.filter == 0)
    assert found.share_positive[2] == pytest.approx(np.mean(run.catch.values[among & (months == 6)] > 0))
