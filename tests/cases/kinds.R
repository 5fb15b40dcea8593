# Writes kinds.RData: a data frame with awkward columns, among other objects. Run it in this folder.
trial <- read.csv("relapse.csv")
fit <- survival::coxph(survival::Surv(days, status) ~ x, trial)
bytes <- structure(as.raw(1:3), note = "raw")
stats <- as.environment("package:stats")
trial$countdown <- 40:1
trial$gappy <- replace(trial$x, 2, NA)
trial$until <- replace(rep(as.Date("9999-12-31"), 40), 1, NA)
trial$relapse <- structure(trial$status, labels = c("No relapse" = 0, Relapse = 1), class = "haven_labelled")
trial$site <- "Z\xfcrich" # Windows-1252, and not marked as such
suppressWarnings(save(bytes, fit, stats, trial, file = "kinds.RData", version = 2))
