"""The rank of a tensor: Algorithm 1 as a job, and its plain NumPy reference."""
