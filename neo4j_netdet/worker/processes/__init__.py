"""Do each piece of work in a process of its own, which can be stopped whatever it is doing."""
