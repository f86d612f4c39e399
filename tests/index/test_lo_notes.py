import numpy as np

from tests.support import run_on, said, survey


def test_los_limits_are_doubted_when_one_unlikely_catch_inflates_them():
    table = survey().assign(catch=lambda t: np.where(t.depth + 3 * np.sin(t.id) < 15, 1 + t.id % 5, 0))
    settings = {
        "term": [{"name": "slope", "column": "depth", "polynomial": 1}],
        "model": {"candidates": ["year", "slope"], "configurations": ["delta-lognormal"], "limits": ["lo"]},
    }
    assert "too wide" not in said(run_on(table, **settings))
    table.loc[table.depth.idxmax(), "catch"] = 1
    assert "Lo's limits are too wide to use" in said(run_on(table, **settings))
