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


def test_hashing_numbers_many_strings_without_falling_back_on_arrow():
    """`factorize` would hide a broken hash table, by asking Arrow. There are enough here to make the table grow."""
    distinct_words = [f"id{number}" for number in range(3 * strings.FIRST_SLOTS)]
    text = pa.chunked_array([distinct_words, distinct_words[::-1]], pa.large_string())
    distinct, codes = strings._by_hash(text)
    assert distinct.to_pylist() == distinct_words
    assert distinct.take(codes).to_pylist() == text.to_pylist()
