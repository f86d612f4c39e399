# Pacific cod by sdmTMB: Rscript cod_spatial.R TOWS.csv.gz GRID.csv.gz VERTICES.csv TRIANGLES.csv
# Prints the seconds of the fit and its bias-corrected index, then the index as a mean density.
source("common.R")
library(sdmTMB)
tables <- setNames(lapply(commandArgs(TRUE), read.csv), c("tows", "grid", "vertices", "triangles"))
triangulation <- fmesher::fm_rcdt_2d_inla(loc = as.matrix(tables$vertices), tv = as.matrix(tables$triangles))
mesh <- make_mesh(tables$tows, c("X", "Y"), mesh = triangulation)
cells <- replicate_df(tables$grid, "year", sort(unique(tables$tows$year)))
timed({
  fit <- sdmTMB(density ~ 0 + factor(year) + poly(log(depth), 2), tables$tows, mesh, time = "year",
                family = tweedie(), spatial = "on", spatiotemporal = "iid")
  index <- get_index(predict(fit, cells, return_tmb_object = TRUE), bias_correct = TRUE)
})
say("index", index$est / nrow(tables$grid))
