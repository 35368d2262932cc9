"""The questions that a board can be about."""
