"""One scheduler and one checkpoint for every job. The only importer of mpi4py."""
