# yaml-language-server: $schema=schema.json
# `firmfin run` builds all of this, and later only what an edit touches.
format: 1
project:
  title: Investment and market value in eleven US firms
  authors: []
  licence: CC-BY-4.0

# The files in data/raw/. An archive holds only those that are shareable.
sources:
  grunfeld.csv:
    citation: >-
      Grunfeld, Y. (1958), The Determinants of Corporate Investment, PhD thesis, University of
      Chicago. The eleven-firm version of Kleiber and Zeileis, as statsmodels ships it.
    licence: Public domain.
    access: It comes with statsmodels, as statsmodels.datasets.grunfeld.
    shareable: true
  industries.csv:
    citation: Model-labelled industries of the eleven firms, from their main business.
    licence: Public domain.
    access: It comes with this project.
    shareable: true

datasets:
  firms:
    data: grunfeld.csv
    entity: firm
    time: year
    clean:
      - merge: {data: industries.csv, keys: [firm]}
      - merge: {data: volatility, keys: [firm, year]}
      - compute: {name: log_invest, expression: log(invest)}
      - compute: {name: log_value, expression: log(value)}
      - compute: {name: log_capital, expression: log(capital)}
      - compute: {name: size, expression: "ntile(value, 2, by=year)"}
  volatility:
    script: scripts/volatility.py:build
    inputs: {firms: grunfeld.csv}
    options: {window: 3}

studies:
  main:
    data: firms
    estimator: regress
    formula: log_invest ~ log_value + log_capital | firm + year
    options: {cluster: [firm]}
    variants:
      risk: {formula: log_invest ~ log_value + log_capital + volatility | firm + year}
      postwar: {where: year >= 1946}

labels:
  invest: Investment
  value: Market value
  capital: Capital stock
  log_invest: Log investment
  log_value: Log market value
  log_capital: Log capital stock
  volatility: Volatility of value
  firm: Firm
  year: Year

exhibits:
  sample:
    title: Summary statistics
    describe: {data: firms, columns: [invest, value, capital, volatility]}
  results:
    title: Investment and market value
    regressions: {columns: [main/baseline, main/risk, main/postwar]}
  trend:
    title: Investment by industry
    script: scripts/figures.py:trend
    inputs: {firms: firms}

manuscript: paper/main.tex
