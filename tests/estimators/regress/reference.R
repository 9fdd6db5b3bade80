# Writes panel.csv, a synthetic panel, and reference.csv, what clubSandwich and plm make of it.
suppressMessages({library(clubSandwich); library(plm)})
set.seed(1)
d <- expand.grid(year = 1:7, firm = 1:14)
d$industry <- d$firm %% 5
size <- exp(0.6 * rnorm(14))[d$firm]
effect <- rnorm(14)[d$firm]
for (name in c("x1", "x2", "z1", "z2", "z3", "u")) d[[name]] <- rnorm(nrow(d))
d$x1 <- d$x1 * size + effect
d$w1 <- d$z1 + 0.5 * d$z2 + 0.5 * d$u + rnorm(nrow(d))
d$w2 <- d$z3 - d$z2 + 0.5 * d$u + rnorm(nrow(d))
d$y <- d$x1 - d$x2 + 2 * effect + d$year / 3 + d$u * sqrt(size)
d <- round(d[runif(nrow(d)) < 0.8, names(d) != "u"], 3)
write.csv(d, "panel.csv", row.names = FALSE)

slopes <- c("x1", "x2")
cr2 <- function(formula, cluster) {
  fit <- lm(formula, d)
  cov <- vcovCR(fit, cluster, type = "CR2")
  each <- coef_test(fit, cov, coefs = slopes)
  both <- Wald_test(fit, constrain_zero(slopes), cov, test = "HTZ")
  list(se = each$SE, df = each$df_Satt, f = both$Fstat, f_df = both$df_denom)
}
iv <- plm(y ~ w1 + w2 + x1 | z1 + z2 + z3 + x1, d, index = c("firm", "year"), model = "within")
first <- function(v) lm(v ~ z1 + z2 + z3 + x1 + factor(firm), d)
ols <- lm(y ~ w1 + w2 + x1 + factor(firm), d)
hausman <- anova(ols, update(ols, . ~ . + resid(first(w1)) + resid(first(w2))))$F[2]
sargan <- nrow(d) * summary(first(as.numeric(resid(iv))))$r.squared
first_f <- function(v) anova(lm(v ~ x1 + factor(firm), d), first(v))$F[2]
terms <- c("w1", "w2", "x1")
results <- list(
  `y ~ x1 + x2; firm` = cr2(y ~ x1 + x2, d$firm),
  `y ~ x1 + x2 | firm; firm` = cr2(y ~ x1 + x2 + factor(firm), d$firm),
  `y ~ x1 + x2 | firm + year; firm` = cr2(y ~ x1 + x2 + factor(firm) + factor(year), d$firm),
  `y ~ x1 + x2 | firm + year; year` = cr2(y ~ x1 + x2 + factor(firm) + factor(year), d$year),
  `y ~ x1 + x2 | firm + year; industry` = cr2(y ~ x1 + x2 + factor(firm) + factor(year), d$industry),
  iv = list(
    coef = unname(coef(iv)[terms]), se = unname(sqrt(diag(vcov(iv)))[terms]),
    diagnostics = c(first_f(d$w1), first_f(d$w2), hausman, sargan)
  )
)
rows <- lapply(names(results), function(case) cbind(case, stack(results[[case]])))
write.csv(do.call(rbind, rows), "reference.csv", row.names = FALSE)
