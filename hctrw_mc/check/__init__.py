"""Statistics that compare the two routes."""

check = None
