# A plain loop of delta-lognormal refits: Rscript refits.R SAMPLES.csv TIMES.csv BINOMIAL_TERMS POSITIVE_TERMS
# Each column of TIMES.csv says how often a refit has each sample. Prints the loop's seconds, then every estimate.
source("common.R")
arguments <- commandArgs(TRUE)
samples <- read.csv(arguments[1])
factors <- setdiff(names(samples), "catch")
samples[factors] <- lapply(samples[factors], factor)
resamples <- read.csv(arguments[2])
terms <- setNames(strsplit(arguments[3:4], ","), c("binomial", "positive"))

refit <- function(times) {
  d <- samples[rep(seq_along(times), times), ]
  positives <- subset(d, catch > 0)
  chance <- glm(reformulate(terms$binomial, "catch > 0"), binomial, d)
  size <- glm(reformulate(terms$positive, "log(catch)"), gaussian, positives)
  plogis(year_contrast(terms$binomial, d, "YEAR") %*% coef(chance)) *
    exp(year_contrast(terms$positive, positives, "YEAR") %*% coef(size) + sigma(size)^2 / 2)
}
timed(estimates <- lapply(resamples, refit))
say("estimates", unlist(estimates))
