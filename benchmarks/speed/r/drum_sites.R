# Red drum with crossed random effects, by glmmTMB and lmer: Rscript drum_sites.R NETS.csv.gz
# Prints the seconds of the three final fits with their means, then the means.
source("common.R")
library(glmmTMB)
library(lme4)
nets <- subset(read.csv(commandArgs(TRUE)[1], na.strings = c("", "NA")), Year >= 2010)
d <- na.omit(nets[c("Catch", "Year", "Stratum", "Tide", "Site", "Temp_Water", "Day_of_Year")])
d[c("Year", "Stratum", "Tide", "Site")] <- lapply(d[c("Year", "Stratum", "Tide", "Site")], factor)
positives <- droplevels(subset(d, Catch > 0))
temperature <- curve_of(splines::ns(d$Temp_Water, 3))
season <- curve_of(splines::ns(d$Day_of_Year, 4))
terms <- c("Year", "Stratum", "Tide", "temperature(Temp_Water)", "season(Day_of_Year)")
formula <- function(response) reformulate(c(terms, "(1 | Site)", "(1 | Year:Stratum)"), response)

by_glmmtmb <- function(response, family) {
  fit <- glmmTMB(formula(response), d, family)
  year_means(year_contrast(terms, d, "Year"), fixef(fit)$cond, vcov(fit)$cond)
}
timed({
  lognormal <- lmer(formula("log(Catch)"), positives)
  means <- list(
    "positive-lognormal" = year_means(year_contrast(terms, positives, "Year"), fixef(lognormal), vcov(lognormal)),
    "binomial" = by_glmmtmb("Catch > 0", binomial),
    "negative-binomial" = by_glmmtmb("Catch", nbinom2)
  )
})
for (name in names(means)) say(name, means[[name]]$mean)
