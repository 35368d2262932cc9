"""Checks claims with arithmetic of its own. It never imports the kernel or its row reduction."""
