# What the other scripts share. They run in this folder, and print lines of a name and its numbers.
say <- function(name, values) cat(name, format(values, digits = 12), "\n")

timed <- function(work) say("seconds", system.time(work)[["elapsed"]])

# A curve is a function of its variable, with the knots of all samples.
curve_of <- function(basis) function(x) predict(basis, x)

# A row of the design for each year, with factors averaged over their levels and curves at their variable's mean.
year_contrast <- function(terms, data, year) {
  formula <- reformulate(c("1", terms))
  data <- droplevels(data[union(year, all.vars(formula))])
  typical <- data[rep(1, nlevels(data[[year]])), , drop = FALSE]
  for (name in names(Filter(is.numeric, data))) typical[[name]] <- mean(data[[name]])
  typical[[year]] <- factor(levels(data[[year]]), levels(data[[year]]))
  contrast <- model.matrix(formula, typical)
  for (name in setdiff(names(Filter(is.factor, data)), year)) {
    contrast[, paste0(name, levels(data[[name]])[-1])] <- 1 / nlevels(data[[name]])
  }
  contrast
}

year_means <- function(contrast, coefficients, covariance) {
  list(mean = drop(contrast %*% coefficients), se = sqrt(rowSums((contrast %*% as.matrix(covariance)) * contrast)))
}
