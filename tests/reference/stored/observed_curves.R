# Writes observed_rows.csv, which is synthetic, and its curves by survfit in observed_curves.csv.
# From the repository's root: Rscript tests/reference/stored/observed_curves.R
library(survival)
set.seed(1)
n <- 60
time <- ceiling(rweibull(n, 1.4, 12))
rows <- data.frame(
  time, event = rbinom(n, 1, 0.75), entry = floor(time * runif(n, 0, 0.7)), counts = sample(3, n, TRUE),
  weights = round(runif(n, 0.3, 3), 2), cluster = sample(15, n, TRUE),
  lower = pmax(time - sample(0:6, n, TRUE), 0), upper = time + sample(c(0, 0, 1:4, Inf), n, TRUE)
)
rows$id <- seq_len(n)
repeated <- transform(rows[rep(rows$id, rows$counts), ], id = seq_along(id))
bounds <- function(data) with(data, Surv(ifelse(lower == 0, NA, lower), ifelse(upper == Inf, NA, upper), type = "interval2"))
late <- Surv(entry, time, event) ~ 1
fits <- list(
  "entry" = survfit(late, rows, conf.type = "log-log"),
  "entry counts" = survfit(late, repeated, conf.type = "log-log"),
  "weights" = survfit(Surv(time, event) ~ 1, rows, weights = weights, robust = TRUE, conf.type = "log-log"),
  "counts weights" = survfit(Surv(time, event) ~ 1, repeated, weights = weights, robust = TRUE, conf.type = "log-log"),
  "weights cluster" = survfit(Surv(time, event) ~ 1, rows, weights = weights, cluster = cluster, conf.type = "log-log"),
  "entry weights" = survfit(late, rows, weights = weights, id = id, robust = TRUE, conf.type = "log-log"),
  "turnbull" = survfit(bounds(rows) ~ 1),
  "turnbull counts" = survfit(bounds(repeated) ~ 1)
)
curves <- lapply(names(fits), function(case) with(summary(fits[[case]]), data.frame(case, time, estimate = surv, lower, upper)))
write.csv(rows[names(rows) != "id"], "tests/reference/stored/observed_rows.csv", row.names = FALSE, quote = FALSE)
write.csv(format(do.call(rbind, curves), digits = 10, trim = TRUE), "tests/reference/stored/observed_curves.csv",
          row.names = FALSE, quote = FALSE)
