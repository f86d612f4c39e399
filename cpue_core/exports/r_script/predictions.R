
# Tools: predictions ----

# The design matrix of any rows. A level that the fit never saw gets the mean of its term's effects, and an empty cell
# of an interaction gets what an additive model of the other cells gives it.
design_with_stand_ins <- function(terms, rows, data) {
  factors <- intersect(all.vars(terms), names(Filter(is.factor, data)))
  rows[factors] <- Map(function(new, fitted) factor(new, levels(fitted)), rows[factors], data[factors])
  x <- design(terms, rows)
  for (term in seq_along(labels(terms))) {
    parts <- intersect(all.vars(str2lang(labels(terms)[term])), factors)
    if (length(parts) == 0) next
    cell <- function(rows) do.call(paste, lapply(rows[parts], as.integer))
    additive <- function(rows) {
      effects <- lapply(rows[if (length(parts) > 1) parts], function(f) contr.sum(nlevels(f))[f, , drop = FALSE])
      columns <- do.call(cbind, c(list(rep(1, nrow(rows))), effects))
      replace(columns, is.na(columns), 0)
    }
    seen <- data[!duplicated(cell(data)), ]
    unseen <- !cell(rows) %in% cell(seen)
    if (!any(unseen)) next
    own <- attr(x, "assign") == term
    slopes <- qr.coef(qr(additive(seen)), design(terms, seen)[, own, drop = FALSE])
    x[unseen, own] <- additive(rows[unseen, ]) %*% replace(slopes, is.na(slopes), 0)
  }
  x
}
