# One glmmTMB fit of the headboat binomial: Rscript headboats.R TRIPS.csv
# Prints the seconds that the fit alone took, then its -2 log-likelihood.
source("common.R")
library(glmmTMB)
trips <- read.csv(commandArgs(TRUE)[1])
trips$party_size <- cut(trips$anglers, c(-Inf, quantile(trips$anglers, 1:3 / 4), Inf))
timed(
  fit <- glmmTMB(snapper > 0 ~ factor(year) + season + factor(hours) + time_of_day + party_size + (1 | vessel), trips, binomial)
)
say("deviance", -2 * as.numeric(logLik(fit)))
