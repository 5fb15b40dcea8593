# Run in this folder: Rscript survreg.R
library(survival)
cohort <- function(name) read.csv(sprintf("../../../data/%s.csv", name))

# The veteran trial as if most deaths were known only to the month. Every third keeps its day.
visits <- transform(cohort("veteran"), exact = seq_along(time) %% 3 == 0)
visits$lower <- with(visits, ifelse(exact | !status, time, floor(time / 30) * 30))
visits$upper <- with(visits, ifelse(!status, NA, ifelse(exact, time, lower + 30)))
visits$lower[visits$lower == 0] <- NA
counted <- aggregate(units ~ time + status + trt, transform(visits, units = 1, time = ceiling(time / 30)), sum)
sampled <- transform(subset(cohort("nwtco"), relapse | subcohort), weight = ifelse(relapse, 1, 6))
sampled$weight <- sampled$weight / mean(sampled$weight)

rows <- NULL
for (dist in c("weibull", "lognormal", "loglogistic")) {
  fits <- list(
    intervals = survreg(Surv(lower, upper, type = "interval2") ~ karno + trt, visits, dist = dist),
    counts = survreg(Surv(time, status) ~ trt, counted, weights = units, dist = dist),
    weights = survreg(Surv(days, relapse) ~ histol + stage, sampled, weights = weight, dist = dist),
    cluster = survreg(Surv(time, status) ~ trt + risk, cohort("diabetic"), cluster = id, dist = dist)
  )
  for (case in names(fits)) {
    fit <- fits[[case]]
    # With weights, robust = TRUE would sum the squares of the unweighted influences.
    if (case == "weights") fit$var <- crossprod(residuals(fit, "dfbeta", weighted = TRUE))
    estimate <- c(coef(fit), log(fit$scale))
    rows <- rbind(rows, data.frame(case, dist, estimate, se = sqrt(diag(fit$var)), loglik = fit$loglik[2]))
  }
}
write.csv(rows, "survreg.csv", row.names = FALSE, quote = FALSE)
