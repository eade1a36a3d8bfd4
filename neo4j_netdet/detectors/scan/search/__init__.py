"""The search behind a scan: tracks in, ranked groups out. Start at `finding.py`."""
