# Red porgy by glmmTMB: Rscript porgy_families.R TRAPS.csv.gz tweedie|zero-inflated
# Prints the seconds of the final fit, then its means.
source("common.R")
library(glmmTMB)
family <- commandArgs(TRUE)[2]
traps <- subset(read.csv(commandArgs(TRUE)[1]), Source == "SERFS" & Depth <= 100 & Duration > 0)
if (family == "tweedie") traps <- subset(traps, Year >= 2005)
d <- na.omit(with(traps, data.frame(catch = Red.Porgy.Abund, effort = Duration, Year, Depth, Lat, Temp)))
d$Year <- factor(d$Year)

# The zero-inflated likelihood has several maxima. With orthogonal polynomials, glmmTMB stops at a much lower one.
powers_of <- function(values, degree) function(x) outer((x - mean(values)) / sd(values), seq_len(degree), "^")
depth <- if (family == "tweedie") curve_of(splines::ns(d$Depth, 4)) else powers_of(d$Depth, 3)
latitude <- if (family == "tweedie") curve_of(splines::ns(d$Lat, 5)) else powers_of(d$Lat, 4)
temperature <- powers_of(d$Temp, 2)
curves <- c("depth(Depth)", "latitude(Lat)", "temperature(Temp)")
formula <- reformulate(c("Year", curves, "offset(log(effort))"), "catch")

timed(fit <- if (family == "tweedie") glmmTMB(formula, d, tweedie) else glmmTMB(formula, d, nbinom2, reformulate(curves)))
means <- drop(year_contrast(c("Year", curves), d, "Year") %*% fixef(fit)$cond)
if (family == "zero-inflated") {
  means <- means + plogis(-drop(year_contrast(curves, d, "Year") %*% fixef(fit)$zi), log.p = TRUE)
}
say(family, means)

# The Tweedie analysis also selects forward by BIC, at that fit's power and dispersion. Every term enters.
if (family == "tweedie") {
  held <- statmod::tweedie(var.power = 1 + plogis(tail(fit$fit$par, 1)), link.power = 0)
  bic <- function(terms) {
    model <- glm(reformulate(c(terms, "offset(log(effort))"), "catch"), held, d)
    deviance(model) / sigma(fit) + log(nrow(d)) * model$rank
  }
  chosen <- character()
  current <- bic(chosen)
  while (length(open <- setdiff(c("Year", curves), chosen))) {
    with_each <- sapply(open, function(term) bic(c(chosen, term)))
    stopifnot(min(with_each) < current)
    chosen <- c(chosen, open[which.min(with_each)])
    current <- min(with_each)
  }
}
