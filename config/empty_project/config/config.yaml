# yaml-language-server: $schema=schema.json
format: 1
project:
  title: My paper
  authors: []

# Put your files in data/raw/. `firmfin new` without --empty writes a worked example.
sources: {}
datasets: {}
studies: {}
labels: {}
exhibits: {}
