# A zero-inflated likelihood can have several peaks. So that it climbs the run's, the fit starts from the run's two
# linear predictors. To search afresh, call glmmTMB::fitTMB(model) instead.
fit_from_the_runs_peak <- function(model, data) {
  coefficients <- function(x, predictor) {
    b <- qr.coef(qr(x), predictor)
    replace(b, is.na(b), 0)
  }
  model$parameters$beta <- coefficients(model$data.tmb$X, data$count.predictor)
  model$parameters$betazi <- coefficients(model$data.tmb$Xzi, data$zero.predictor)
  glmmTMB::fitTMB(model)
}
