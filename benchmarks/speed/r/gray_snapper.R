# The gray snapper analysis as an ordinary R script: Rscript gray_snapper.R KEYS.csv.gz TORTUGAS.csv.gz
# Prints the seconds from the filtered samples to the five indices, then the delta-gamma index.
columns <- c("REGION", "YEAR", "PRIMARY_SAMPLE_UNIT", "STATION_NR", "MONTH", "LAT_DEGREES", "DEPTH", "UNDERWATER_VISIBILITY",
             "SUBREGION_NR", "PROT", "ZONE_NR", "HABITAT_CD", "SPECIES_CD", "NUM")
rows <- do.call(rbind, lapply(commandArgs(TRUE), function(path) read.csv(path)[columns]))
key <- do.call(paste, rows[1:4])
d <- rows[!duplicated(key), ]
station <- factor(key, unique(key))
d$DEPTH <- as.vector(tapply(rows$DEPTH, station, max))
d$catch <- floor(round(as.vector(tapply(rows$NUM * (rows$SPECIES_CD == "LUT GRIS"), station, sum)), 6) + 0.5)
d$depth_class <- findInterval(d$DEPTH, seq(2.5, 25, 2.5))
d$season <- (d$MONTH - 1) %/% 3
d <- subset(d, YEAR <= 2018 & LAT_DEGREES <= 25.342941 & UNDERWATER_VISIBILITY >= 7.5 & MONTH >= 4 &
               !(MONTH == 4 & YEAR %in% c(2002, 2004)))
candidates <- c("YEAR", "season", "SUBREGION_NR", "PROT", "ZONE_NR", "HABITAT_CD", "depth_class")
d <- na.omit(d[c("catch", candidates)])
d[candidates] <- lapply(d[candidates], factor)

started <- Sys.time()
forward <- function(response, family, data) {
  fit <- function(terms) glm(reformulate(c("1", terms), response), family, data, control = list(maxit = 100))
  mean_deviance <- function(model) deviance(model) / df.residual(model)
  chosen <- character()
  current <- null <- fit(chosen)
  while (length(open <- setdiff(candidates, chosen))) {
    fits <- lapply(open, function(term) fit(c(chosen, term)))
    reduction <- 100 * (mean_deviance(current) - sapply(fits, mean_deviance)) / mean_deviance(null)
    p <- sapply(fits, function(model) {
      pchisq(2 * (logLik(model) - logLik(current)), df.residual(current) - df.residual(model), lower.tail = FALSE)
    })
    reduction[p >= 0.05] <- -Inf
    if (max(reduction) < 0.5) break
    chosen <- c(chosen, open[which.max(reduction)])
    current <- fits[[which.max(reduction)]]
  }
  if ("YEAR" %in% chosen) current else fit(c(chosen, "YEAR"))
}
draws <- function(model, back) {
  b <- coef(model)
  contrast <- t(sapply(levels(d$YEAR), function(year) {
    row <- setNames(as.numeric(names(b) %in% c("(Intercept)", paste0("YEAR", year))), names(b))
    for (term in setdiff(names(model$xlevels), "YEAR")) {
      row[paste0(term, model$xlevels[[term]][-1])] <- 1 / length(model$xlevels[[term]])
    }
    row
  }))
  se <- sqrt(rowSums((contrast %*% vcov(model)) * contrast))
  back(drop(contrast %*% b) + se * matrix(rnorm(length(se) * 10000), length(se)))
}
positives <- droplevels(subset(d, catch > 0))
chance <- draws(forward("catch > 0", binomial, d), plogis)
lognormal <- forward("log(catch)", gaussian, positives)
theta <- suppressWarnings(MASS::glm.nb(reformulate(candidates, "catch"), d))$theta
indices <- list(
  chance * draws(forward("catch", poisson, positives), exp),
  chance * draws(forward("catch", Gamma("log"), positives), exp),
  chance * draws(lognormal, exp) * exp(sigma(lognormal)^2 / 2),
  draws(forward("catch", MASS::negative.binomial(theta), d), exp),
  draws(forward("catch", poisson, d), exp)
)
limits <- lapply(indices, apply, 1, quantile, c(0.025, 0.25, 0.5, 0.75, 0.975))
cat(as.numeric(Sys.time() - started, units = "secs"), rowMeans(indices[[2]]), "\n")
