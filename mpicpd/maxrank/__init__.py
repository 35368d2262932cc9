"""The ranks in a whole shape: orbits, sweeps and the census, as jobs."""
