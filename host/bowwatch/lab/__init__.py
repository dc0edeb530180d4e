"""Laboratory tests that give a hull its limits, and check its dynamometer."""
