"""Vendors' layouts: a module each, listed in `catalogue`. docs/vendors.md shows what they give."""
