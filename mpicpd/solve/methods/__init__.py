"""The ways to move a bound. A problem lists those that apply to it."""
