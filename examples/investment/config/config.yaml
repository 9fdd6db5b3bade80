# yaml-language-server: $schema=../../../config/schema.json
format: 1
project:
  title: Investment, Q and cash flow in Hall and Hall's panel
  authors: [The firmfin developers]
  licence: MIT

sources:
  invest1993.rda:
    title: Hall and Hall's panel of US firms, 1960-91
    url: https://raw.githubusercontent.com/pachadotdev/hansen/46e9194bf6d6c786c9f8abe3a7c012432cca656c/data/invest1993.rda
    sha256: 9cd21ed3b06818021f4e672b75a5f846acd41fe3545fb68b5187d7c26665edb7
    citation: >-
      Hall, B. H. and R. E. Hall (1993), The Value and Performance of U.S. Corporations, Brookings
      Papers on Economic Activity. Packaged for R by Mauricio Vargas Sepulveda.
    licence: Apache-2.0
    access: Public, at the address in the config.
    shareable: true

datasets:
  panel:
    data: invest1993.rda
    entity: cusip
    time: year
    clean:
      - select: {columns: [inva, vala, debta, cfa, netcap, nyseamex, ardsic]}
  peers:
    script: scripts/peers.py:build
    inputs: {firms: panel}
    options: {fewest: 5}
  firms:
    data: panel
    clean:
      - merge: {data: peers, keys: [cusip, year]}
      - compute: {name: size, expression: "ntile(lag(netcap), 3, by=year)"}
      - winsorize: {columns: [inva, vala, debta, cfa], lower: 0.01, upper: 0.99}

studies:
  hansen:
    title: Table 17.2 of Bruce Hansen's Econometrics
    data: panel
    estimator: regress
    formula: inva ~ lag(vala) + lag(debta) + lag(cfa) + nyseamex | ardsic
    options: {cluster: cusip, cov: CRV1}
    variants:
      random: {options: {random_effects: true}}
      firm: {formula: inva ~ lag(vala) + lag(debta) + lag(cfa) | cusip}
      two_way: {formula: inva ~ lag(vala) + lag(debta) + lag(cfa) | cusip + year}
      # The book's errors trust a few firms with extreme Q, and ignore common shocks.
      sound:
        formula: inva ~ lag(vala) + lag(debta) + lag(cfa) | cusip + year
        options: {cluster: [cusip, year], cov: auto}
    published: paper/printed.csv
  main:
    title: Our own analysis, on winsorised data
    data: firms
    estimator: regress
    formula: inva ~ lag(vala) + lag(debta) + lag(cfa) | cusip + year
    options: {cluster: [cusip, year]}
    variants:
      peers: {formula: inva ~ lag(vala) + lag(debta) + lag(cfa) + lag(peers) | cusip + year}
      by_size: {split: size}

labels:
  inva: Investment
  vala: {text: "Tobin's Q", latex: "Tobin's $Q$"}
  debta: Debt
  cfa: Cash flow
  peers: Peers' investment
  nyseamex[T.Yes]: Listed on NYSE or AMEX
  ardsic: Industry
  cusip: Firm
  year: Year
  size=1: Small
  size=2: Medium
  size=3: Large

exhibits:
  sample:
    title: Summary statistics
    notes: Each variable is a share of assets.
    describe: {data: panel, columns: [inva, vala, debta, cfa]}
  hansen:
    title: Estimates of the investment equation
    notes: Columns (1) to (4) follow the book. Column (5) allows for unequal clusters and common shocks.
    regressions:
      columns:
        - Pooled: hansen/baseline
        - Random effects: hansen/random
        - Firm effects: hansen/firm
        - Two-way: hansen/two_way
        - Two-way: hansen/sound
      fit_notes: false
      statistics: [N]
      digits: 4
      stars: false
  by_size:
    title: Investment and cash flow, by size
    notes: Variables are winsorised at 1% and 99%. Size is the year's tercile of lagged net capital.
    regressions: {columns: [{All firms: [main/baseline, main/peers]}, main/by_size]}
  trend:
    title: Investment and cash flow of the median firm
    script: scripts/figures.py:trend
    inputs: {firms: panel}

manuscript: paper/main.tex
