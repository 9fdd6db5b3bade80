library(stats)
fit <- coef(summary(lm(y ~ x, read.csv("in/data.csv"))))
estimates <- data.frame(term = rownames(fit), estimate = fit[, 1], std_error = fit[, 2])
write.csv(estimates, "out/estimates.csv", row.names = FALSE)
