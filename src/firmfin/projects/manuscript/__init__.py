"""The author's LaTeX: what it includes and quotes, compiling it, and packing it flat."""
