import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import scdc


@given(st.data(), st.sampled_from([2, 3, 407, 2**31, 10**30]), st.integers(1, 200))
def test_code_is_the_base_k_number_and_decodes(data, k, p):
    row = data.draw(st.lists(st.integers(0, k - 1), min_size=p, max_size=p))
    code = scdc.encode(row, k)
    assert code == sum(y * k ** (p - j) for j, y in enumerate(row, 1))
    assert scdc.decode(code, k, p).tolist() == row


@given(st.sets(st.tuples(*[st.integers(0, 4)] * 6), min_size=2))
def test_distinct_rows_have_distinct_codes(rows):
    assert len(set(scdc.encode(list(rows), 5))) == len(rows)


def test_matrices_round_trip(array_type):
    counts = np.random.default_rng(0).integers(0, 256, (4, 5000)).astype(np.uint8)
    codes = scdc.encode(array_type(counts))
    assert codes[0] == int.from_bytes(counts[0].tobytes(), "big")
    np.testing.assert_array_equal(scdc.decode(codes, 256, 5000), counts)


@pytest.mark.parametrize("row", [[1, -1], [0.5], [np.nan], [np.inf], ["1"]])
def test_only_counts_are_encoded(row):
    with pytest.raises(ValueError, match="whole numbers"):
        scdc.encode(row)


def test_too_few_levels_or_places_are_refused():
    with pytest.raises(ValueError, match="at least 4"):
        scdc.encode([3], 3)
    with pytest.raises(ValueError, match="same n_levels"):
        scdc.decode(9, 3, 2)
