"""Find when the variability of a multivariate series changed."""
