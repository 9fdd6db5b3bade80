"""The five replications, one package each."""
