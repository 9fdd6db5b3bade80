"""Snakemake, and the process that does a job."""
