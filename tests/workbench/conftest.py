import pytest

from tests.benches import opened, watched
from tests.graphs import PAID, RING, with_a_ring


@pytest.fixture(scope="package")
def bench(server):
    with opened(server.variables, "--no-browser") as running:
        yield running


@pytest.fixture
def tab(page):
    """A page on which no script may fail."""
    faults = watched(page)
    yield page
    assert faults == []


@pytest.fixture
def case(db):
    with_a_ring(db)
    db.write(db.sttp(PAID, RING[:1], leads=60), "ring")
    return db.case("ring")
