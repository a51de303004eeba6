"""Standard errors, intervals, robust tests of fit, and the comparison of solutions and groups."""
