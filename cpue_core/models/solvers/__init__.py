"""Maximum likelihood on cells: Newton steps for fixed effects, the Laplace approximation for random ones."""
