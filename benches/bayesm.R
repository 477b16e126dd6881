# Hierarchical logit on best-worst tasks, for utilities.py. Arguments: a CSV file and a seed.
# The file is replaced by each person's mean utilities. A worst pick is a choice on negated utilities.
arguments <- commandArgs(trailingOnly = TRUE)
set.seed(as.integer(arguments[2]))
rows <- read.csv(arguments[1])
coding <- rbind(diag(max(rows$issue)), -1)
of_person <- function(person) {
    tasks <- split(person, person$block)
    picks <- function(mark) sapply(tasks, function(task) which(task$value == mark))
    shown <- do.call(rbind, lapply(tasks, function(task) coding[task$issue + 1, ]))
    list(y = c(picks(1), picks(-1)), X = rbind(shown, -shown))
}
people <- lapply(split(rows, rows$id), of_person)
fit <- bayesm::rhierMnlRwMixture(
    Data = list(p = nrow(people[[1]]$X) / length(people[[1]]$y), lgtdata = people),
    Prior = list(ncomp = 1),
    Mcmc = list(R = 10000, keep = 10, nprint = 0)
)
means <- apply(fit$betadraw[, , 501:1000], c(1, 2), mean)
write.table(means %*% t(coding), arguments[1], row.names = FALSE, col.names = FALSE)
