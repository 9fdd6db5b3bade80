"""`firmfin fetch`: the only code that contacts WRDS or FRED."""
