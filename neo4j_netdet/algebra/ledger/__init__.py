"""Follow marked money through accounts, an instant at a time.

Start at `rules.py`, which has the five conventions. `sweep.py` applies one to transfers that `order.py` has sorted,
and keeps the records that `books.py` describes. `cycles.py` helps it where money goes round within one instant.
`lineage.py` then finds how many hops, and what best route, lie behind each transfer.
"""
