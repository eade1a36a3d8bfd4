"""A case file for other tools: `contents` makes plain rows of it, which `graphml` and `sheets` write."""
