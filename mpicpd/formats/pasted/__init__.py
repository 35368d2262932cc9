"""What people paste from an algebra system or a paper: nested lists, printed arrays and formulas.

These readers take no further dialects. For anything else, docs/guide/tensors.md gives the line with
which each system writes a file that is read.
"""
