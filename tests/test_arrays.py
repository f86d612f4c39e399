import numpy as np
import pytest

from cpue_core.base.arrays import quantile_of_sorted


@pytest.mark.parametrize("shape", [(1,), (2,), (7,), (3, 100)])
@pytest.mark.parametrize("probability", [0, 0.025, 0.5, 0.75, 1])
def test_quantiles_of_sorted_values_are_numpys(shape, probability):
    values = np.sort(np.random.default_rng(1).gamma(1, 5, shape))
    np.testing.assert_allclose(quantile_of_sorted(values, probability), np.quantile(values, probability, axis=-1))
