# firmfin's defaults. A work folder's config/config.yaml overrides them key by key.
format: 1

# Every random number derives from this seed and the name of its design.
seed: 1
# smoke checks the plumbing, quick builds every exhibit, full uses the papers' replications.
scale: quick

# Raw files are looked for here first, then in data/raw/.
data_dir: null
offline: false
# With strict, an absent source is an error instead of a synthetic stand-in.
strict: false

# CPU seconds of simulation per job. Results do not depend on these.
batch_seconds: 40
cluster_batch_seconds: 300

# Per source: reading options, a mirror, and whether an archive may hold it. See docs/data.md.
sources: {}

# docs/papers/ has a page on each. `enabled: false` leaves a paper out of the default run.
papers:
  pstr:
    # Bootstrap draws in Tables 7-9. The paper's 5,000 is inferred from its printed p-values.
    draws: {smoke: 19, quick: 5000, full: 5000}
    # Tables 9-11 and Figures 1-2 are evaluated here. It is the point that the authors' R package
    # returns; the paper prints it to two decimals, which is too coarse for Table 10.
    printed_point: {gamma: 4.952990591722, c: 0.494919332909}
    # Steps applied to Hansen99.rda. The paper has none.
    clean: []
    # Tables 1-5.
    monte_carlo:
      replications: {smoke: 4, quick: 1000, full: 10000}
      # These follow the authors' programs. docs/papers/pstr_simulations.md explains each.
      conventions:
        burn_in: 0                       # periods discarded after the start at zero
        size_gamma: 4                    # Table 3, heterogeneity test
        size_variable: second            # Table 3, heterogeneity test: same or second
        change_clock: periods            # Table 4: periods (t) or fraction (t/T)
        heterogeneity_columns: x_and_xg  # x is equation (17)
        score: raw                       # raw (W'u, with redraws) or projected
      variants:
        # The design as the paper's text states it.
        text:
          conventions:
            size_gamma: 3
            size_variable: same
            change_clock: fraction
            heterogeneity_columns: x
            score: projected
      # An empty list runs the text variant too, which nearly doubles the time.
      skip_variants: [text]

  cce_probit:
    replications: {smoke: 2, quick: 100, full: 2000}
    # Inferred from the printed tables. The text has 0.1, and plain normal draws.
    inferred_design: {second_loading_sd: 0.2, standardise_draws: true}
    # The text's own design is run only to show its distance from the print.
    stated_replications: {smoke: 2, quick: 30, full: 200}

    application:
      sample:
        first: "1990-01"
        last: "2015-12"                  # the abstract says 2014
        screens:                         # accepted values, in any case; [] accepts all
          country: [US]
          currency: [USD]
          coupon: [FIXED]
          collateral: [SR UNSECURED]     # inferred: the paper's "short-run unsecured"
          redemption: [AT MATURITY, BULLET]
          callable: ["N", "NO", "FALSE"]
        yields_from: screened            # unstated: or all of an issuer's bonds
        accounts_delay: 0                # unstated: months until accounts are known
        accounts_carry: 11               # unstated: further months for which they stand
        clean:                           # unstated: both tails, pooled over firms and months
          - winsorize: {columns: [bond_yield], lower: 0.005, upper: 0.995}
          - winsorize: {columns: [assets], lower: 0.001, upper: 0.999}
          - compute: {name: spread, expression: bond_yield - funds_rate}
          - compute: {name: size, expression: assets / 1000}
          - ratio: {name: liquidity, numerator: current_debt, denominator: total_debt, positive: true}
          - lag: {columns: [bond_yield, spread, size, liquidity], suffix: _lag, frequency: month}
      model:
        regressors: [bond_yield_lag, size_lag]
        # Unstated: the dates. These leave out the recession of December 2007 to June 2009.
        pre_crisis: {first: "1990-01", last: "2007-11", common: [dealer_leverage, funds_rate]}
        post_crisis: {first: "2009-07", last: "2015-12", common: [dealer_leverage, fed_purchases]}
        min_months: 30
        min_issues: 1                    # months with an issue
        link: probit
        firth: true                      # unstated for the application
        averages_over: all               # unstated: or group, which refits each column
        rating: mean                     # unstated: a firm's mean, first or last in the period
        rating_ties: drop                # unstated: firms at the median; or high, or low

      # Each variant overrides keys above, and gets a table. These are supplement Tables 9-12.
      variants:
        liquidity: {model: {regressors: [bond_yield_lag, size_lag, liquidity_lag]}}
        spread:
          model: {regressors: [spread_lag, size_lag], pre_crisis: {common: [dealer_leverage]}}
        min_20_months: {model: {min_months: 20}}
        min_40_months: {model: {min_months: 40}}
        two_issues: {model: {min_issues: 2}}

  panel_quantile:
    replications: {smoke: 4, quick: 100, full: 500}
    # Inferred: σ for each distribution of the random effect. The paper says that σ is estimated,
    # but these fixed values are what reproduces its Table 1.
    sigma: {normal_small: 0.1, normal_medium: 0.2, normal_large: 0.3, laplace: 0.2, student: 0.3}

    # Applied to the Compustat export in this order: screens, variables, outliers, clean, scaling.
    application:
      screens:
        - compustat_format
        - filter: {keep: "fic == 'USA' and curcd == 'USD'", label: Keep US firms}
        - drop_industries: {column: sic, industries: [financials, utilities]}
        - filter: {keep: at > 0 and not missing(fyear), label: Keep fiscal years with assets}
      # Inferred: the paper names the variables, but not the Compustat items behind them.
      variables:
        capital: lag(ppent)
        Inv: capx / capital
        CF: (ib + dp) / capital
        DEBT: (dltis - dltr) / capital
        EQUITY: (sstk - prstkc) / capital
        MB: (at - ceq + prcc_f * csho) / at
        Cash: che / at
        Size: log(at)
        Lev: (dltt + dlc) / at
      # Inferred: the paper cites Cleary (1999). These limits are NOT verified against that
      # article, and the one on issues is firmfin's own.
      outliers:
        - cap: {columns: [Inv], upper: 2}
        - cap: {columns: [CF, DEBT, EQUITY], lower: -5, upper: 5}
        - cap: {columns: [MB], upper: 10}
      clean:
        - compute: {name: EXTF, expression: DEBT + EQUITY}
        - drop_missing: {columns: [Inv, CF, DEBT, EQUITY, MB, Cash, Size, Lev]}
        - balance: {periods: [1996, 2001, 2006, 2011, 2016]}
        - winsorize: {columns: [MB, Cash, Size, Lev], lower: 0.01, upper: 0.99}
      scaling:
        - standardize: {columns: [Inv, CF, EXTF, DEBT, EQUITY, MB, Cash, Size, Lev]}
      controls: [MB, Cash, Size, Lev]
      # Options of panel_quantile. These follow the paper's text.
      options:
        tau: [0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9]
        design: chamberlain
        sigma: iterate
        cov: paper
      variants:
        # The library's defaults, whose standard errors allow for heteroskedasticity.
        clustered: {options: {sigma: auto, cov: cluster}}
        # Consistent with a firm effect, unlike the paper's estimator. The method is firmfin's own.
        location_scale: {options: {method: location_scale, sigma: auto, cov: cluster}}
        # Standardised coefficients also reflect how much each source varies. These do not.
        per_dollar: {scaling: [], options: {sigma: auto, cov: cluster}}
        gross_issues: {variables: {DEBT: dltis / capital, EQUITY: sstk / capital}}
        current_capital: {variables: {capital: ppent}}

  ordinal_rd:
    # Our own Monte Carlo experiments, a table each. The paper has none.
    experiments:
      baseline:
        design: {bonds: 600, sharpness: 1.5, per_issuer: 1, propensities: [right, wrong]}
        replications: {smoke: 3, quick: 200, full: 1000}
      large:
        design: {bonds: 6000, sharpness: 1.5, per_issuer: 1, propensities: [right, wrong]}
        replications: {smoke: 2, quick: 30, full: 100}
      small_window:                      # about as few bonds as the paper's windows hold
        design: {bonds: 600, sharpness: 8, per_issuer: 1, propensities: [right]}
        replications: {smoke: 3, quick: 100, full: 500}
      issuers:
        design: {bonds: 600, sharpness: 1.5, per_issuer: 3, propensities: [right]}
        replications: {smoke: 3, quick: 100, full: 500}

    # The standard error checked in Tables 3 and 4: supplement, authors_script or stacked.
    printed_variance: supplement
    bootstrap_draws: {smoke: 10, quick: 99, full: 299}
    # Inferred: the terms of a probit fitted to BB+ and BBB- bonds alone, for section 4.6.
    neighbours_model: cpn + mat + prof + cov + size + ltdebt + call

    application:
      sample:
        programme: {first: "2016-03-10", last: "2017-09-30", fiscal_year: 2015}
        before: {first: "2014-09-21", last: "2016-03-09", fiscal_year: 2015}  # year inferred
        currency: EUR
        countries: [AT, BE, CY, DE, EE, ES, FI, FR, GR, IE, IT, LT, LU, LV, MT, NL, PT, SI, SK]
        excluded_industries: [Banking, Banks, Diversified Banks]
        maturity_years: [0.5, 31]
        excluded_coupons: [VARIABLE, FLOATING]
        spread_days: 8                   # the first spread within this many days of issue
        age_year: 2017
        size_log_base: 10                # inferred
        max_coverage: 250
        max_leverage: 1
        min_solvency: -1
        clean: []                        # further cleaning steps, applied to each period
      model:
        outcome: oas ~ cpn + I(cpn**2) + mat + I(mat**2) + lev + I(lev**2) + call
        rating_model: >-
          cpn + mat + prof + cov + size + ltdebt + call + cpn:size + cpn:ltdebt + cpn:call
          + mat:prof + mat:ltdebt + I(prof**2) + prof:call + cov:call + size:ltdebt + I(ltdebt**2)
        threshold: BBB-
        unrated: control                 # as the authors do; or drop
        augmented: true
        step: 0.01
        critical_value: 1.96
        min_per_arm: 10                  # inferred
        stop: largest                    # or first_failure
        extend: both                     # inferred: the left edge, then the right

      # Each variant overrides keys above, and gets a row of the robustness table.
      variants:
        unrated bonds dropped: {model: {unrated: drop}}
        no outcome model: {model: {augmented: false}}
        linear rating model:
          model: {rating_model: cpn + mat + prof + cov + size + ltdebt + call}
        symmetric window: {model: {extend: none}}
        winsorised ratios:
          sample:
            clean:
              - winsorize: {columns: [prof, cf, liq, cov, lev, solv, ltdebt]}

  investment_model:
    # The paper printed one simulated panel. We report the mean over this many.
    seeds: {smoke: 2, quick: 40, full: 200}

    # "stated" values are in the appendix. "inferred" ones were fitted to its tables.
    calibration:
      model:
        delta: 0.15                      # stated
        b: 5                             # inferred
        interest: 0.04                   # inferred
        rho: 0.8                         # stated
        autocorrelation: 0.5             # stated
        sigma: 0.15                      # inferred
        root: corrected                  # inferred; or printed
        tauchen_width: 2.35              # inferred
        persistent_points: 15            # stated
        transitory_points: 3             # stated
        solver: closed_form              # inferred; or grid, the appendix's
        investment_points: 120           # stated; for the grid solver
        investment_limits: [0.0, 0.35]   # inferred; for the grid solver
      # For columns that give eta. With kappa null, debt cannot be negative.
      debt:
        kappa: 0.005                     # inferred
        min_debt: -0.22                  # inferred
        debt_points: 18                  # stated
      panel:
        firms: 2000                      # stated
        periods: 14                      # stated
        burn_in: 2                       # inferred
        transitory_draws: nearest        # inferred; or quadrature
      r_squared: 0.25                    # stated; sets the measurement error
      regression: cash_flow              # or structural
      columns: [{phi: 0}, {phi: 1}, {phi: 2}, {phi: 4}]  # stated

      # Each variant overrides keys above, and gets a table.
      variants:
        A.2: {model: {rho: 0.72, autocorrelation: 0.45}}  # stated
        A.3: {model: {rho: 0.48, autocorrelation: 0.3}}   # stated
        A.4: {model: {rho: 0.7}}                          # stated
        A.5: {model: {rho: 0.81}}                         # stated
        A.6: {r_squared: 0.6}                             # stated
        A.7:
          regression: structural
          columns:                       # phi and eta stated, max_debt inferred
            - {phi: 0, eta: 0.25, max_debt: 0.15}
            - {phi: 1, eta: 0.25, max_debt: 0.15}
            - {phi: 2, eta: 1, max_debt: 0.08}
            - {phi: 4, eta: 20, max_debt: 0.01}

    # Rows of the sensitivity table: each width under both roots, then the grid solver.
    sensitivity:
      tauchen_widths: [2.0, 2.2, 2.35, 2.5, 2.6, 3.0]
      investment_limits: [[0.05, 0.3], [0.0, 0.35], [0.0, 0.5]]

# Two analyses of our own on a public panel. docs/studies.md explains the keys and the proxies.
studies:
  pecking_order:
    title: Investment and its financing, by panel quantile regression
    description: >-
      Our own analysis of Hall and Hall's panel, not a replication. Debt and equity issues are
      proxies: the change in long-term debt, and the change in shares times their price, over
      lagged net capital.
    data: invest1993.rda
    entity: cusip
    time: year
    clean:
      - set_missing: {columns: [sharef], where: sharef == 0}
      - compute: {name: debt_issue, expression: diff(debta * netcap) / lag(netcap)}
      - compute: {name: equity_issue, expression: diff(sharef) * pricef / 1000 / lag(netcap)}
      - compute: {name: q, expression: lag(vala)}
      - compute: {name: leverage, expression: lag(debta)}
      - rename: {columns: {inva: investment, cfa: cash_flow}}
      - winsorize:
          columns: [investment, cash_flow, debt_issue, equity_issue, q, leverage]
          lower: 0.01
          upper: 0.99
    estimator: panel_quantile
    formula: investment ~ cash_flow + debt_issue + equity_issue + q + leverage
    options: {tau: 0.5, design: mundlak, time_effects: true}
    show: [cash_flow, debt_issue, equity_issue, q, leverage]
    variants:
      # Consistent with a firm effect, which biases the pooled quantiles.
      location_scale:
        estimator: panel_quantile
        options: {method: location_scale, tau: [0.1, 0.5, 0.9]}
    grid:
      options.tau: [0.1, 0.25, 0.75, 0.9]

  debt_issuance:
    title: Which firms issue debt, by CCE probit
    description: >-
      Our own analysis of Hall and Hall's panel, not a replication. An issue is a proxy: a rise in
      long-term debt of more than 2% of lagged net capital.
    data: invest1993.rda
    entity: cusip
    time: year
    clean:
      - compute: {name: issued, expression: diff(debta * netcap) / lag(netcap) > 0.02}
      - compute: {name: q, expression: lag(vala)}
      - compute: {name: leverage, expression: lag(debta)}
      - rename: {columns: {inva: investment, cfa: cash_flow}}
      - winsorize: {columns: [investment, cash_flow, q, leverage], lower: 0.01, upper: 0.99}
    estimator: cce_probit
    formula: issued ~ investment + cash_flow
    options: {min_periods: 25}
    show: [investment, cash_flow, leverage]
    variants:
      with_leverage: {formula: issued ~ investment + cash_flow + leverage}
      twenty_years: {options: {min_periods: 20}}
      # Uses firms with few issues too, which the mean group must leave out.
      all_firms:
        estimator: cce_probit
        options: {method: random_coefficients, min_periods: 1}
