template:
  bootstrap: 5

reference:
  - title: Data
    contents: [matrix_sample, matrix_moments, matrix_shards]
  - title: Fitting
    contents: [flipflop, flipflop_control, structures, cov_kronecker, projected_flipflop, fit_matt]
  - title: Using a fit
    contents: [ends_with("matnorm_fit")]
  - title: Regression
    contents: [ends_with("matnorm_lm"), random_effect]
  - title: Dropout in a trial
    contents: [matnorm_impute, contains("matnorm_sensitivity")]
  - title: Classes and clusters
    contents: [contains("matnorm_da"), matnorm_mixture]
  - title: Outliers
    contents: [matnorm_mcd, summary.matnorm_mcd, matnorm_outliers]
  - title: Checking the model
    contents: [matnorm_test, separability_test, stein_check]
  - title: Distributions
    contents: [dmatnorm, pmatnorm, dmatt, dmatinvt, matt_moments]
  - title: Stein's method
    contents:
      - ou_transition
      - plot.matrix_path
      - ou_generator
      - quadratic_probe
      - ou_semigroup
      - stein_solution
      - stein_solution_bound
      - stein_factors
  - title: Distance bounds
    contents: [clt_bound, matt_bound]
  - title: The authors' interface
    contents: [masked_flipflop]
  - title: Options and limits
    contents: [matstein-package]

articles:
  - title: Guides
    navbar: ~
    contents:
      - matstein
      - regression
      - trial
      - regression-methods
      - breeding
      - estimation
      - outliers
      - classes
      - stein-method
      - distance-bounds
      - large-data
      - paper-map
