"""Fields, row reduction, conciseness and the tensor families."""
