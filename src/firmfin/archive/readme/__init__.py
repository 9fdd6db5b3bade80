"""An archive's README, in the order of the Social Science Data Editors' template."""
