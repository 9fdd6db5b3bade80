"""Panel quantiles from the likelihood of differences within units. The method is firmfin's own."""
