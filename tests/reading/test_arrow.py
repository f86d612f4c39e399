"""Our conversions give what Arrow's own do."""

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cpue_core.reading.arrow import codes_of, flags, from_numpy, may_hold, texts, to_numpy


@given(st.lists(st.none() | st.text(max_size=4), max_size=20), st.integers(0, 9))
def test_texts_and_their_codes(labels, start):
    texts(labels).validate(full=True)
    assert texts(labels).equals(pa.array(labels, pa.string()))
    encoded = texts(labels).dictionary_encode()[start:]
    assert codes_of(encoded).tolist() == [-1 if code is None else code for code in encoded.indices.to_pylist()]


@given(st.lists(st.none() | st.text("1,−", max_size=3), max_size=5), st.sampled_from([",", "−", ",−"]))
def test_a_sign_is_found_wherever_it_stands(labels, signs):
    assert may_hold(texts(labels), signs) is any(sign in label for label in filter(None, labels) for sign in signs)


@given(st.lists(st.none() | st.booleans(), max_size=20), st.integers(0, 9))
def test_a_null_is_no_flag(answers, start):
    assert flags(pa.array(answers, pa.bool_())[start:]).tolist() == [bool(answer) for answer in answers[start:]]


@pytest.mark.parametrize("dtype", [bool, np.int8, np.int64, float])
@pytest.mark.parametrize("rows", [slice(0), slice(None), slice(1, None, 2), slice(None, None, -1)])
def test_numbers_there_and_back(dtype, rows):
    values = (np.arange(19) % 3).astype(dtype)[rows]
    assert from_numpy(values).equals(pa.array(values))
    back = flags if dtype is bool else to_numpy
    assert back(from_numpy(values)[1:]).tolist() == values[1:].tolist()


@pytest.mark.filterwarnings("ignore:.*DLPack")  # of NumPy's second try
def test_a_null_never_passes_for_a_number():
    with pytest.raises(TypeError, match="null"):
        to_numpy(pa.array([1.0, None]))
