"""Space-time threat propagation: from a few known members to ranked leads.

The files here are the door: `settings`, `detector`, `result` and `many`. `search` runs the four rooms in turn:

    region/    what is read round the cues, and how that grows
    threat/    the paper's equation, its evidence and its error bound
    ranking/   the first cut, the factors, fitting them, and profiles
    group/     whether a group stands out, and who is a member
"""
