"""Lower bounds from tables of all spaces of slices. See docs/proofs/subspaces.md."""
