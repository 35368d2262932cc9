"""Rank over the border ring F[x]/(x^H): Algorithm 2, and a compiled search."""
