"""One search tree: its coordinates, its plan, its walk and its forecast."""
