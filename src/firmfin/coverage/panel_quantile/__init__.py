"""Coverage of `panel_quantile` on designs like firm panels."""
