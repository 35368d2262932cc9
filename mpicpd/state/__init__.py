"""What a run is: its question, its state, its claim and its costs. Plain data, with no I/O."""
