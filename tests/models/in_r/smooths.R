library(mgcv)

families <- list(
  "binomial" = list("catch > 0 ~", binomial, samples),
  "positive-gamma" = list("catch / effort ~", Gamma(link = "log"), positives),
  "positive-lognormal" = list("log(catch / effort) ~", gaussian, positives),
  "poisson" = list("catch ~ offset(log(effort)) +", poisson, samples),
  "negative-binomial" = list("catch ~ offset(log(effort)) +", nb, samples),
  "tweedie" = list("catch ~ offset(log(effort)) +", tw, samples)
)
knots <- list(depth = quantile(unique(samples$depth), seq(0, 1, length.out = 8), names = FALSE))

for (name in names(families)) {
  data <- families[[name]][[3]]
  form <- as.formula(paste(families[[name]][[1]], "year + s(depth, bs = 'cr', k = 8)"))
  model <- gam(form, families[[name]][[2]], data, knots = knots, method = "ML")
  x <- predict(model, data.frame(year = levels(data$year), depth = mean(data$depth), effort = 1), type = "lpmatrix")
  keep(x %*% coef(model), name, "means")
  # gam reports a gamma's errors at Pearson's dispersion, and not at the one that it fitted.
  rescaled <- if (name == "positive-gamma") model$reml.scale / model$sig2 else 1
  keep(sqrt(rescaled * diag(x %*% vcov(model, unconditional = TRUE) %*% t(x))), name, "errors")
  keep(summary(model)$edf, name, "edf")
  keep(predict(model, samples, type = "terms")[, "s(depth)"], name, "curve")
}
