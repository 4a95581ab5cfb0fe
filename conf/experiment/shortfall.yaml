# @package _global_
# VaR and ES from a GARCH(2,1) with skewed t innovations, with its fit and diagnostics.
command: run
model: {name: garch, p: 2, q: 1}
distribution: skew_t
levels: [0.05]
window: null
backtests: [kupiec]
also:
  diagnostics: {command: diagnose}
  fit: {command: fit}
