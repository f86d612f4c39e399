# Refits the final submodels from samples.csv, and writes their yearly means to ls_means_r.csv.
# Run it with: Rscript reproduce.R
# samples.csv holds record-level data, which may be confidential.

script <- sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE))
if (length(script) == 1) setwd(dirname(gsub("~+~", " ", script, fixed = TRUE)))
options(contrasts = c("contr.treatment", "contr.poly"))

samples <- read.csv("samples.csv", colClasses = "character", na.strings = "", encoding = "UTF-8")
samples$catch <- as.numeric(samples$catch)
samples$effort <- as.numeric(samples$effort)
years <- sort(unique(as.integer(samples$year)))
# Every term is a factor. Its levels are numbered, so that their text never enters a name or a formula.
for (term in @FACTORS@) {
  samples[[term]] <- factor(paste0(".", match(samples[[term]], if (term == "year") years else unique(samples[[term]]))))
}
year_level <- paste0(".", seq_along(years))

# A submodel's column in samples.csv reads "fit", or gives the outcome of a level that was set aside.
fitted_rows <- function(column) droplevels(samples[samples[[column]] %in% "fit", ])

# The mean of each year on the link scale, at effort 1 and for a typical vessel.
year_means <- function(submodel, data, terms, weights, b, v) {
  b <- b[!is.na(b)]  # aliased coefficients
  v <- as.matrix(v)[names(b), names(b), drop = FALSE]
@MEANS@
}

# A tight tolerance keeps glm from noticing aliased columns, so they are blanked for it first.
tight <- glm.control(epsilon = 1e-12, maxit = 500)
full_rank <- function(x, ...) {
  decomposition <- qr(x)
  x[, decomposition$pivot[-seq_len(decomposition$rank)]] <- 0
  glm.fit(x, ...)
}
results <- list()
@MODELS@
write.csv(do.call(rbind, results), "ls_means_r.csv", row.names = FALSE)
