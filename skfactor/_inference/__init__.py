"""Standard errors, intervals and the bootstrap."""
