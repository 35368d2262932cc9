"""Bounds without a full search: the thesis's theorems and the substitution method."""
