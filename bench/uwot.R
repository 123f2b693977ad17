# Runs uwot on one problem for the benchmark, as peers.py does: uwot.R SETTINGS FOLDER N.
given <- commandArgs(trailingOnly = TRUE)
path <- function(name) file.path(given[2], name)
values <- readBin(path("vectors"), "numeric", n = file.size(path("vectors")) / 4, size = 4)
vectors <- matrix(values, nrow = as.integer(given[3]), byrow = TRUE)
threads <- parallel::detectCores()
quick <- function(...) {
  uwot::tumap(vectors, pca = 50, nn_method = "hnsw", fast_sgd = TRUE, n_threads = threads, ...)
}
work <- switch(given[1],
  default = function() uwot::umap2(vectors, n_threads = threads),
  quickest = quick,
  repelling = function() quick(negative_sample_rate = 15, repulsion_strength = 4)
)
invisible(lapply(c("uwot", "RcppHNSW"), loadNamespace))
seconds <- system.time(x <- work())[["elapsed"]]
writeBin(as.vector(t(x)), path("x"), size = 4)
writeLines(sprintf('{"name": "uwot %s", "seconds": %f}', packageVersion("uwot"), seconds), path("answer"))
