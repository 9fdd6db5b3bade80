# Writes panel.csv, a synthetic panel with gaps, and reference.csv, what plm's pgmm makes of it.
suppressMessages(library(plm))
set.seed(1)
firms <- 70; years <- 7
effect <- rnorm(firms)
x <- matrix(rnorm(firms * years), firms); y <- matrix(2 * effect + rnorm(firms), firms, years)
for (t in 2:years) y[, t] <- 0.5 * y[, t - 1] + x[, t] + effect + t / 5 + rnorm(firms)
d <- data.frame(firm = c(row(y)), year = c(col(y)), y = round(c(y), 2), x = round(c(x), 2))
d <- d[runif(nrow(d)) < 0.9, ]
d$x[sample(nrow(d), 10)] <- NA
write.csv(d, "panel.csv", row.names = FALSE)

fit <- function(formula, effect = "twoways", ...) {
  m <- pgmm(formula, data = d, index = c("firm", "year"), effect = effect, model = "twosteps", ...)
  list(coef = coef(m)[1:2], se = sqrt(diag(vcovHC(m)))[1:2], hansen = sargan(m)$statistic,
       ar2 = c(mtest(m, 2, vcov = vcovHC(m))$statistic))
}
results <- list(
  difference = fit(y ~ lag(y) + x | lag(y, 2:99)),
  limited = fit(y ~ lag(y) + x | lag(y, 2:3) + lag(x, 1:2), effect = "individual"),
  system = fit(y ~ lag(y) + x | lag(y, 2:99), transformation = "ld"),
  collapsed_system = fit(y ~ lag(y) + x | lag(y, 2:99), transformation = "ld", collapse = TRUE)
)
rows <- lapply(names(results), function(case) cbind(case, stack(results[[case]])))
write.csv(do.call(rbind, rows), "reference.csv", row.names = FALSE)
