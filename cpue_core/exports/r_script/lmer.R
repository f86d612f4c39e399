from_lmer <- function(model, data) {
  as_fit(model, data, list(fixed = lme4::nobars(formula(model))), list(fixed = lme4::fixef(model)), vcov(model))
}
