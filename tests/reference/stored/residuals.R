# Run in this folder: Rscript residuals.R
library(survival)
trial <- read.csv("../../../data/veteran.csv")
exact <- survreg(Surv(time, status) ~ karno + trt, trial)
# survreg has no martingale residuals, but its score in the linear predictor is one, over minus its scale.
martingale <- function(fit) -fit$scale * residuals(fit, "matrix")[, "dg"]

# The same trial, with each death known only to the month.
trial$lower <- with(trial, ifelse(status, floor(time / 30) * 30, time))
trial$upper <- with(trial, ifelse(status, lower + 30, NA))
trial$lower[trial$lower == 0] <- NA
monthly <- survreg(Surv(lower, upper, type = "interval2") ~ karno + trt, trial)

rows <- data.frame(
  martingale = martingale(exact), deviance = residuals(exact, "deviance"), monthly_martingale = martingale(monthly)
)
write.csv(signif(rows, 8), "residuals.csv", row.names = FALSE, quote = FALSE)
