"""Lower bounds from tables of all spaces of slices. See docs/subspaces.md."""
