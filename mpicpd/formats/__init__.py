"""Users' tensors and CPDs, in and out."""
