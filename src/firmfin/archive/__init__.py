"""Replication packages: writing one from a run, and checking one."""
