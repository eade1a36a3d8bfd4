"""A case is a name, its settings and its verdicts. Here they are plain values; `database/store/` keeps them."""
