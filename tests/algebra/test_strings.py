import pyarrow as pa
from hypothesis import given
from hypothesis import strategies as st
from pytest import MonkeyPatch

from neo4j_netdet.algebra import strings

TEXTS = st.lists(st.text("ab0é", max_size=12), min_size=1) | st.lists(
    st.text("019", min_size=1, max_size=4), min_size=1
)


@given(TEXTS, TEXTS)
def test_numbering_and_sorting_equal_the_obvious_way(one, other):
    with MonkeyPatch.context() as patch:
        patch.setattr(strings, "FEW", 0)
        distinct, codes = strings.factorize([pa.chunked_array([one]), pa.chunked_array([other])])
        order = strings.argsort(distinct)
    assert distinct.take(codes).to_pylist() == one + other
    assert distinct.take(order).to_pylist() == sorted({*one, *other}, key=str.encode)
