"""From the matrices and vectors that users give to a checked `System`."""
