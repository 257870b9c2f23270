"""Each study takes a problem and returns its solution."""
