"""Answers as objects. `making.py` builds those of jobs, and `report.py` puts them in words."""
