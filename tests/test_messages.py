import pytest

from cpue_core.base.messages import readable


@pytest.mark.parametrize(
    ("value", "text"),
    [(7943.2, "7,940"), (2.5, "2.50"), (0.0000123456, "0.0000123"), (-0.9996, "-1.00"), (0, "0"), (1e7, "10,000,000")],
)
def test_a_number_has_three_digits_and_no_exponent(value, text):
    assert readable(value) == text
