"""Text that is made to be read by programs: rows of numbers, lists of nonzeros, and JSON."""
