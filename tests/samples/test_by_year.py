import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cpue_core.samples.by_year import ByYear

NUMBERS = np.array([-2, 0, 0.5, 7, 100])


@given(
    st.lists(st.tuples(st.integers(1999, 2001), st.integers(-1, 4)), min_size=20, max_size=80),
    st.sampled_from([0.5, 0.75]),
)
def test_each_years_values_are_those_that_pandas_finds(rows, probability):
    table = pd.DataFrame(rows, columns=["year", "code"], dtype=int)
    found = ByYear.of(table.year.to_numpy(), table.code.to_numpy(np.int8))
    expected = {year: codes for year, codes in table[table.code >= 0].groupby("year").code if len(codes) >= 6}
    assert found.years.tolist() == list(expected)
    for n, codes in enumerate(expected.values()):
        assert (found.smallest[n], found.largest[n], found.counts[n]) == (codes.min(), codes.max(), len(codes))
        assert found.share_of_commonest()[n] == pytest.approx(codes.value_counts(normalize=True).max())
        assert found.quantiles(NUMBERS, probability)[n] == pytest.approx(np.quantile(NUMBERS[codes], probability))
