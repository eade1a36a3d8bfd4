"""The worker, which serves calls and requests from Cypher and keeps the schedule.

In the worker's own process, `calls` and `requests` take work in, `schedule` starts jobs, and `worker` holds the three
together. The work itself is done in `processes/`, which run `serving` on what `submission` has checked.
"""
