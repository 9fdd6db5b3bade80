# Writes the firms.* files, with haven and LibreOffice. In this folder: Rscript write_fixtures.R
firms <- data.frame(
  gvkey = c(1004, 38881, 12141),
  conm = c("AAR", "Nestle", NA),
  datadate = as.Date(c("2016-03-31", NA, "2017-06-30")),
  fyear = 2015:2017,
  at = c(1234.5, NA, 0),
  rating = factor(c("BBB", NA, "A")),
  staff = c(5L, NA, 7L),
  listed = c(TRUE, NA, FALSE),
  filed = as.POSIXct(c("2016-03-31 23:30", NA, NA), tz = "America/New_York")
)
other <- data.frame(x = 1)
saveRDS(firms, "firms.rds")
save(firms, other, file = "firms.rda", compress = "xz")

plain <- firms[1:5]
haven::write_sas(plain, "firms.sas7bdat")
csv <- file.path(tempdir(), "firms.csv")
write.csv(plain, csv, row.names = FALSE, na = "")
for (format in c("xls", "ods")) {
  system2("soffice", c("--headless", "--convert-to", format, csv), env = "LD_LIBRARY_PATH=")
}

# A frame of every awkward class, in a workspace of every awkward object.
odd <- data.frame(
  at = c(1.5, 3),
  rating = factor(c("BBB", "AA"), levels = c("BBB", "A", "AA"), ordered = TRUE),
  size = haven::labelled(c(2, 1), c(small = 1, large = 2)),
  row.names = c("Acme", "Beta")
)
odd$filed <- strptime(c("2015-12-31 23:30", NA), "%Y-%m-%d %H:%M", tz = "America/New_York")
odd$quarter <- structure(c(2016.25, NA), class = "yearqtr")
odd$scores <- matrix(1:4, 2)
odd$parts <- list(1, 2:3)
compiled <- compiler::cmpfun(function(x) x + 1)
model <- lm(dist ~ speed, cars)
bytes <- as.raw(1:3)
long <- 1:1e9
spaces <- list(.BaseNamespaceEnv, as.environment("package:stats"), new.env())
many <- paste0("n", 1:1200)
for (name in many) assign(name, 1)
others <- c("compiled", "model", "bytes", "long", "spaces", many)
save(list = c(others, "odd"), file = "fixtures/workspace.RData", compress = "xz")
