"""What the Python API and the command line share."""
