"""What papers and projects both speak: tasks, sources, simulations and seeds."""
