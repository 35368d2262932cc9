"""Writes certificates, and shares their checking among processes."""
