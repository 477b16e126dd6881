# Times one chain of an installed BayesMallows. Prints the seconds, then a line of draws of alpha
# for each cluster, heaviest first.
# Arguments: CSV file, distance, clusters, iterations, seed.
arguments <- commandArgs(trailingOnly = TRUE)
suppressMessages(library(BayesMallows))
table <- read.csv(arguments[1])
clusters <- as.integer(arguments[3])
iterations <- as.integer(arguments[4])
set.seed(as.integer(arguments[5]))

data <- if ("top_item" %in% names(table)) {
  setup_rank_data(preferences = table)
} else {
  setup_rank_data(rankings = as.matrix(table))
}
# It keeps almost no labels or rankings, which favours it: bmmx does its bookkeeping every sweep.
rarely <- iterations %/% 10
seconds <- system.time(
  fit <- compute_mallows(
    data,
    model_options = set_model_options(metric = arguments[2], n_clusters = clusters),
    compute_options = set_compute_options(
      nmc = iterations, rho_thinning = rarely, clus_thinning = rarely
    )
  )
)[["elapsed"]]

cat(seconds, "\n")
alphas <- split(fit$alpha$value, fit$alpha$cluster)
if (clusters > 1) {
  last <- fit$cluster_assignment[fit$cluster_assignment$iteration > iterations / 2, ]
  alphas <- alphas[order(-base::table(factor(last$value, levels = names(alphas))))]
}
for (draws in alphas) cat(draws, "\n")
