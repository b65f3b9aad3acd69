"""Studies: what to run, how to run it, what it cost, and how sure that is."""
