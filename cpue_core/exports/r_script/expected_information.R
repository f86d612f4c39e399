# For a negative binomial without random effects: the covariance that glm would give, with theta taken as known.
with_expected_information <- function(fit) {
  x <- design(fit$terms$fixed, fit$data)[, names(fit$b$fixed), drop = FALSE]
  weight <- 1 / (1 / fitted(fit$model) + 1 / sigma(fit$model))
  fit$b <- fit$b["fixed"]
  fit$v <- solve(crossprod(x, x * weight))
  fit
}
