# Forward selection by glm for all six submodels, and the Monte Carlo of the five configurations.
five_indices <- function(d, candidates, year) {
  formula <- function(response, terms) reformulate(c("1", terms), response)
  draws <- function(response, family, data, back, offset = NULL) {
    fit <- function(terms) glm(formula(response, c(offset, terms)), family, data, control = list(maxit = 100))
    mean_deviance <- function(model) deviance(model) / df.residual(model)
    chosen <- character()
    current <- null <- fit(chosen)
    while (length(open <- setdiff(candidates, chosen))) {
      fits <- lapply(open, function(term) fit(c(chosen, term)))
      reduction <- 100 * (mean_deviance(current) - sapply(fits, mean_deviance)) / mean_deviance(null)
      p <- sapply(fits, function(model) {
        pchisq(2 * (logLik(model) - logLik(current)), df.residual(current) - df.residual(model), lower.tail = FALSE)
      })
      reduction[is.na(p) | p >= 0.05] <- -Inf
      if (max(reduction) < 0.5) break
      chosen <- c(chosen, open[which.max(reduction)])
      current <- fits[[which.max(reduction)]]
    }
    if (!year %in% chosen) current <- fit(chosen <- c(chosen, year))
    means <- year_means(year_contrast(chosen, data, year), coef(current), vcov(current))
    back(means$mean + means$se * matrix(rnorm(length(means$se) * 10000), length(means$se)), current)
  }
  from_log <- function(eta, model) exp(eta)
  from_lognormal <- function(eta, model) exp(eta + sigma(model)^2 / 2)
  offset <- "offset(log(effort))"
  positives <- droplevels(subset(d, catch > 0))
  chance <- draws("catch > 0", binomial, d, function(eta, model) plogis(eta))
  theta <- suppressWarnings(MASS::glm.nb(formula("catch", c(offset, candidates)), d))$theta
  list(
    "delta-poisson" = chance * draws("catch", poisson, positives, from_log, offset),
    "delta-gamma" = chance * draws("catch / effort", Gamma("log"), positives, from_log),
    "delta-lognormal" = chance * draws("log(catch / effort)", gaussian, positives, from_lognormal),
    "negative-binomial" = draws("catch", MASS::negative.binomial(theta), d, from_log, offset),
    "poisson" = draws("catch", poisson, d, from_log, offset)
  )
}

# Prints the seconds from the filtered samples to the five indices with their limits, then each index.
time_five_indices <- function(d, candidates, year) {
  set.seed(1)
  timed({
    indices <- five_indices(d, candidates, year)
    lapply(indices, apply, 1, quantile, c(0.025, 0.25, 0.5, 0.75, 0.975))
  })
  for (name in names(indices)) say(name, rowMeans(indices[[name]]))
}
