# A project on synthetic data, with one public source and two that are withheld.
format: 1
project:
  title: Ratings & investment
  authors: [{name: Ada van der Test, affiliation: Example University}, "Case, Bo"]
  licence: CC BY 4.0
  rights: true
  retention: Five years from publication.

sources:
  panel.csv: {citation: A synthetic panel., licence: Apache-2.0, access: Included., shareable: true}
  funda:
    wrds: {query: queries/funda.sql}
    citation: A synthetic extract.
    licence: By subscription.
    access: Subscribe; it takes a week.
  scores_*.csv: {citation: Synthetic scores., licence: Confidential., access: Ask the authors.}

# This comment stays.
datasets:
  firms:
    data: panel.csv
    entity: firm
    time: year
    clean:
      - merge: {data: doubled, keys: [firm, year]}
      - compute: {name: x2, expression: x * x}
  doubled: {script: "scripts/doubled.py:build", inputs: {panel: panel.csv}}
  rated:
    data: firms
    clean:
      - merge: {data: funda, keys: [firm]}
  scores: {data: scores_*.csv}
  unused: {data: other.csv, enabled: false}

studies:
  main: {data: firms, estimator: fixed_effects, formula: y ~ x, published: paper/printed.csv}
  secret: {data: rated, script: scripts/slope.R}

labels: {x: Cash flow, y: Investment}

exhibits:
  results: {title: Main results, regressions: {columns: [main/baseline]}}
  firm_list: {script: "scripts/doubled.py:listing", inputs: {firms: rated}}

manuscript: paper/main.tex
