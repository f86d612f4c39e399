# Runs the script that it is given, for values_from_r in tests/support.py.
samples <- transform(read.csv("samples.csv", stringsAsFactors = TRUE), year = factor(year))
positives <- subset(samples, catch > 0)
keep <- function(values, ...) {
  cat(paste(..., sep = ","), sprintf("%.12g", as.numeric(values)), "\n", sep = "\t", file = "kept", append = TRUE)
}
source(commandArgs(trailingOnly = TRUE))
