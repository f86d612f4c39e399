library(emmeans)
library(splines)

knots <- quantile(samples$depth, 1:2 / 3)
edges <- range(samples$depth)
curve <- "ns(depth, knots = knots, Boundary.knots = edges)"
fit <- function(name, terms) {
  form <- function(start) as.formula(paste(start, terms))
  switch(name,
    "binomial" = glm(form("as.numeric(catch > 0) ~"), binomial, samples, control = list(epsilon = 1e-12)),
    "poisson" = glm(form("catch ~ offset(log(effort)) +"), poisson, samples, control = list(epsilon = 1e-12)),
    "positive-lognormal" = lm(form("log(catch / effort) ~"), positives),
    "negative-binomial" = glm(form("catch ~ offset(log(effort)) +"), MASS::negative.binomial(theta), samples)
  )
}
main <- paste("year + habitat + gear + moon +", curve)
theta <- MASS::glm.nb(as.formula(paste("catch ~ offset(log(effort)) +", main)), samples)$theta
# In the order of the test's candidates.
labels <- c("year", "habitat", "gear", "moon", curve, "habitat:gear", "habitat:moon", "year:gear")

for (name in c("binomial", "poisson", "positive-lognormal", "negative-binomial")) {
  full <- fit(name, paste(labels, collapse = " + "))
  if (name != "negative-binomial") for (weights in c("equal", "proportional")) {
    data <- if (name == "positive-lognormal") positives else samples
    grid <- ref_grid(full, data = data, params = c("knots", "edges"))
    means <- summary(emmeans(grid, "year", weights = weights, offset = 0))
    keep(means$emmean, name, weights, "means")
    keep(means$SE, name, weights, "errors")
  }
  # With theta held, the negative binomial's scale is 1; drop1 would estimate one.
  dropped <- drop1(full, test = "Chisq", scale = if (name == "negative-binomial") 1 else 0)[-1, ]
  keep(match(rownames(dropped), labels), name, "tested")
  keep(dropped$Df, name, "df")
  keep(dropped[["Pr(>Chi)"]], name, "p")
  keep(dropped[[if (name == "positive-lognormal") "RSS" else "Deviance"]], name, "deviance")
  path <- step(full, scope = list(lower = ~year), direction = "backward", trace = 0)$anova
  keep(match(sub("^- ", "", path$Step[-1]), labels), name, "dropped")
  keep(diff(path$AIC), name, "change in AIC")
}
