"""The one regression table, and the plot of the same columns."""
