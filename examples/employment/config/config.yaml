# yaml-language-server: $schema=../../../config/schema.json
format: 1
project:
  title: Employment equations for UK firms
  authors: [The firmfin developers]
  licence: MIT

sources:
  ab1991.rda:
    title: Arellano and Bond's panel of UK firms, 1976-84
    url: https://raw.githubusercontent.com/pachadotdev/hansen/46e9194bf6d6c786c9f8abe3a7c012432cca656c/data/ab1991.rda
    sha256: ac0c436978ab1a667435d15b54f9f34e0ecb05d0970a088bc7cac766fb06f310
    citation: >-
      Arellano, M. and S. Bond (1991), Some Tests of Specification for Panel Data, Review of
      Economic Studies. Packaged for R by Mauricio Vargas Sepulveda.
    licence: Apache-2.0
    access: Public, at the address in the config.
    shareable: true

datasets:
  firms: {data: ab1991.rda, entity: id, time: year}

studies:
  table_4:
    title: Table 4 of Arellano and Bond (1991)
    description: The printed numbers are second-hand, as the tests of R's plm give them.
    data: firms
    estimator: dynamic_gmm
    formula: >-
      n ~ lag(n) + lag(n, 2) + w + lag(w) + k + lag(k) + lag(k, 2) + ys + lag(ys) + lag(ys, 2)
    options: {gmm: {n: [2, null]}, steps: 1}
    variants:
      # The article's two-step errors predate Windmeijer's correction, and are too small.
      a2: {options: {steps: 2, windmeijer: false}}
      b:
        formula: n ~ lag(n) + lag(n, 2) + w + lag(w) + k + ys + lag(ys)
        options: {steps: 2, windmeijer: false}
      a2_corrected: {options: {steps: 2}}
    published: paper/printed.csv

labels: {n: Employment, w: Wage, k: Capital, ys: Industry output, id: Firm, year: Year}

exhibits:
  table_4:
    title: Employment equations, by difference GMM
    notes: All variables are in logs.
    regressions:
      columns:
        - As in the article: [{a1: table_4/baseline}, {a2: table_4/a2}, {b: table_4/b}]
        - Corrected: [{a2: table_4/a2_corrected}]
      stars: false
