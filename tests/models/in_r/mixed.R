library(glmmTMB)

families <- list(
  "binomial" = list("as.numeric(catch > 0) ~", binomial, samples),
  "positive-poisson" = list("catch ~ offset(log(effort)) +", poisson, positives),
  "positive-gamma" = list("I(catch / effort) ~", Gamma(link = "log"), positives),
  "positive-lognormal" = list("log(catch / effort) ~", gaussian, positives),
  "poisson" = list("catch ~ offset(log(effort)) +", poisson, samples),
  "negative-binomial" = list("catch ~ offset(log(effort)) +", nbinom2, samples),
  "tweedie" = list("catch ~ offset(log(effort)) +", tweedie, samples),
  "zero-inflated" = list("catch ~ offset(log(effort)) +", nbinom2, samples),
  "positive-negative-binomial" = list("catch ~ offset(log(effort)) +", truncated_nbinom2, positives)
)
structures <- c(none = "", one = "+ (1 | vessel)", crossed = "+ (1 | vessel) + (1 | site)", nested = "+ (1 | port/vessel)")
newer <- c("tweedie", "zero-inflated", "positive-negative-binomial")

# Of the year's mean, with both gears weighted equally. The coefficients are the intercept, 3 years and the gear.
of_years <- cbind(1, rbind(0, diag(3)), 0.5)

for (name in names(families)) for (structure in names(structures)) {
  if (structure %in% c("none", "one") && !name %in% newer) next
  form <- as.formula(paste(families[[name]][[1]], "year + gear", structures[[structure]]))
  data <- families[[name]][[3]]
  model <- glmmTMB(form, data, families[[name]][[2]], ziformula = if (name == "zero-inflated") ~gear else ~0)
  keep(logLik(model), name, structure, "log-likelihood")
  if (name == "positive-lognormal") {
    model <- lme4::lmer(form, data)
    b <- lme4::fixef(model)
    v <- as.matrix(vcov(model))
    variances <- lme4::VarCorr(model)
  } else {
    b <- model$fit$par
    v <- model$sdr$cov.fixed
    variances <- VarCorr(model)$cond
  }
  means <- drop(of_years %*% b[1:5])
  gradient <- cbind(of_years, matrix(0, 4, length(b) - 5))
  if (name == "zero-inflated") {
    structural <- plogis(b[[6]] + b[[7]] / 2)
    means <- means + log(1 - structural)
    gradient[, 6:7] <- rep(-structural * c(1, 0.5), each = 4)
  }
  if (name == "positive-negative-binomial") {
    theta <- sigma(model)
    mu <- exp(means) * median(samples$effort)
    none <- (theta / (theta + mu))^theta
    means <- means - log(1 - none)
    gradient <- gradient * (1 - none / (1 - none) * theta * mu / (theta + mu))
    gradient[, 6] <- none / (1 - none) * theta * (log(theta / (theta + mu)) + mu / (theta + mu))
  }
  keep(means, name, structure, "means")
  keep(sqrt(diag(gradient %*% v %*% t(gradient))), name, structure, "errors")
  keep(sort(sqrt(as.numeric(unlist(variances)))), name, structure, "sds")
  keep(c(sigma(model), if (name == "tweedie") 1 + plogis(b[[length(b)]])), name, structure, "own")
}
