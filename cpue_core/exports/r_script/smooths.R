# mgcv's smooth s(x, bs = "cr") is a straight line and some wiggles, whose penalty makes them random effects of one
# variance (Wood 2017). In that form glmmTMB can fit it by maximum likelihood, in any family. This gives the wiggles.
wiggles <- function(x, knots) {
  spline <- mgcv::s(x, bs = "cr", k = length(knots))
  smooth <- mgcv::smoothCon(spline, data.frame(x), list(x = knots), absorb.cons = TRUE)[[1]]
  penalty <- eigen(smooth$S[[1]], symmetric = TRUE)
  penalized <- seq_len(smooth$rank)
  shapes <- penalty$vectors[, penalized, drop = FALSE] %*% diag(penalty$values[penalized]^-0.5, smooth$rank)
  shapes <- shapes / sqrt(mean(rowSums((smooth$X %*% shapes)^2)))
  function(x) mgcv::PredictMat(smooth, data.frame(x)) %*% shapes
}
