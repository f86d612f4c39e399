# Counts may be fractions, such as means over divers. Any other warning still shows.
allowing_fractions <- function(fitting) {
  withCallingHandlers(fitting, warning = function(warned) {
    if (grepl("non-integer", conditionMessage(warned))) invokeRestart("muffleWarning")
  })
}
