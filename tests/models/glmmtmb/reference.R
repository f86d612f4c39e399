# Writes reference.csv from trips.csv, which is simulated. Run it in this folder: Rscript reference.R
library(glmmTMB)
trips <- read.csv("trips.csv", stringsAsFactors = TRUE)
trips$year <- factor(trips$year)
positives <- subset(trips, catch > 0)
counts <- catch ~ 0 + year + habitat + offset(log(effort)) + (1 | vessel)
options(contrasts = c("contr.sum", "contr.poly"))  # so that the year coefficients are least-squares means

fits <- list(
  "binomial" = glmmTMB(catch > 0 ~ 0 + year + habitat + (1 | vessel), trips, binomial),
  "positive-poisson" = glmmTMB(counts, positives, poisson),
  "positive-gamma" = glmmTMB(catch / effort ~ 0 + year + habitat + (1 | vessel), positives, Gamma("log")),
  "negative-binomial" = glmmTMB(counts, trips, nbinom2),
  "poisson" = glmmTMB(counts, trips, poisson)
)
rows <- lapply(names(fits), function(submodel) {
  fit <- fits[[submodel]]
  years <- seq_len(nlevels(trips$year))
  without <- update(fit, . ~ . - (1 | vessel))
  jacobian <- if (submodel == "positive-gamma") sum(log(positives$catch / positives$effort)) else 0
  data.frame(
    submodel, year = levels(trips$year), ls_mean = fixef(fit)$cond[years], se = sqrt(diag(vcov(fit)$cond))[years],
    deviance = -2 * (as.numeric(logLik(fit)) + jacobian), residual_df = df.residual(fit),
    sd = attr(VarCorr(fit)$cond$vessel, "stddev")[[1]], scale = sigma(fit),
    chi_square = 2 * as.numeric(logLik(fit) - logLik(without)), first_vessel = ranef(fit)$cond$vessel[1, 1]
  )
})
write.csv(do.call(rbind, rows), "reference.csv", row.names = FALSE)
