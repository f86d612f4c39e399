tmb_control <- glmmTMB::glmmTMBControl(rank_check = "adjust", optCtrl = list(iter.max = 2000, eval.max = 3000))

# The covariance is the inverse Hessian over all parameters. With `smooths`, it takes in their random effects by the
# generalized delta method (Kass and Steffey 1989).
from_glmmTMB <- function(model, data, smooths = NULL, ...) {
  values <- model$fit$parfull
  columns <- function(matrix) colnames(glmmTMB::getME(model, matrix))
  formulas <- list(fixed = formula(model, fixed.only = TRUE))
  positions <- list(fixed = setNames(which(names(values) == "beta"), columns("X")))
  if (any(names(values) == "betazi")) {
    formulas$zero <- formula(model, component = "zi")
    positions$zero <- setNames(which(names(values) == "betazi"), columns("Xzi"))
  }
  if (grepl("nbinom2", family(model)$family)) positions$log_theta <- grep("^betad", names(values))
  if (!is.null(smooths)) {
    formulas$smooths <- smooths
    wiggles <- colnames(design(terms(smooths), data))  # they are the model's first random effects
    positions$smooths <- setNames(which(names(values) == "b")[seq_along(wiggles)], wiggles)
  }
  wanted <- unlist(positions)
  if (is.null(smooths)) {
    among_parameters <- match(wanted, which(names(values) != "b"))
    v <- model$sdr$cov.fixed[among_parameters, among_parameters]
  } else {
    precision <- TMB::sdreport(model$obj, getJointPrecision = TRUE)$jointPrecision
    v <- Matrix::solve(precision, Matrix::Diagonal(length(values))[, wanted])[wanted, ]
  }
  fit <- as_fit(model, data, formulas, lapply(positions, function(own) setNames(values[own], names(own))), v, ...)
  intercepts <- lapply(glmmTMB::ranef(model, condVar = FALSE)$cond, function(modes) setNames(modes[[1]], rownames(modes)))
  c(fit, list(intercepts = intercepts, sd = sigma(model)))
}
