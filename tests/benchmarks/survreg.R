# Time R's survreg for speed.py:  Rscript survreg.R TASK FILE REPEATS
library(survival)
arguments <- commandArgs(trailingOnly = TRUE)
repeats <- as.integer(arguments[3])

timed <- function(work) {
  began <- Sys.time()
  work()
  as.numeric(Sys.time() - began, units = "secs")
}

if (arguments[1] == "study") {
  level <- rep(1:4, each = 50)
  event <- rep(1:50 <= 35, 4)
  replicate_test <- function() {
    time <- unlist(lapply(1:4, function(k) {
      lives <- sort(rweibull(50, 2.5, 0.8 / 1.5^k))
      pmin(lives, lives[35])
    }))
    fit <- survreg(Surv(time, event) ~ level)
    c(1 / fit$scale, sqrt(diag(vcov(fit))))
  }
  set.seed(1)
  seconds <- timed(function() results <<- replicate(repeats, replicate_test()))
  cat(sprintf('{"seconds": %.6g, "value": %.10g}\n', seconds, mean(results[1, ])))
} else {
  data <- read.csv(arguments[2])
  data$x <- (1 / (data$temp_C + 273.15) - 1 / 403.15) / 8.617333262e-5
  formula <- Surv(time, event) ~ x
  if ("lower" %in% names(data)) {
    data$lower[data$lower == 0] <- NA
    data$upper[is.infinite(data$upper)] <- NA
    formula <- Surv(lower, upper, type = "interval2") ~ x
  }
  seconds <- replicate(repeats, timed(function() vcov(fit <<- survreg(formula, data))))
  cat(sprintf('{"seconds": %.6g, "value": %.15g}\n', median(seconds), fit$loglik[2]))
}
