"""The rank of a tensor: a board of facts, the methods that post to it, and who gets the time."""
