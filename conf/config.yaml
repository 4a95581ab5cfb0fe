# The default of every key, on the command line and in Python.
# The comment after a key is what --help and the manual say of it.
defaults:
  - model: garch  # the volatility model
  - distribution: t  # the law of the standardised returns
  - quantile: parametric  # how VaR and ES are read off
  - dependence: none  # how a portfolio's members move together; none models its own returns
  - scorer: pinball  # what ranks a sweep
  - _self_

command: run  # what to do when no command word is typed
data:
  path: null  # the file to read; null is the S&P 500, 1999-2018
  source: null  # the reader; null takes the first that accepts the path
window: 1000  # target days in each fit; null is expanding
refit: 1  # days between estimations; null fits once
levels: [0.01, 0.025, 0.05, 0.1]  # tail probabilities
tail: null  # lower or upper; null is lower, or upper for a negative position
horizon: 1  # days ahead
horizon_method: null  # simulate, scale or aggregate; null simulates where the model can
paths: 10000  # simulated paths for each forecast over a horizon
split:
  test: 0.2  # the test period: a share of the sample, or its first date
  validation: 0.2  # the period before it, on which a sweep selects; likewise
grid: null  # for sweep: a list of blocks of settings, tried in place of the default grid
yardstick: auto  # for sweep: the estimator that a candidate must beat to be recommended, or null
by_asset: null  # for run and forecast: a list of blocks of settings, each for the asset that it names
finalists: model  # what a sweep takes to the test period: the best of each model, or all
criterion: null  # for fit: rank the model's grid, or comma lists, by aic or bic
fit_on: all  # for fit and diagnose: all days, or training, which is those before split.test
position: null  # the value held, to give VaR and ES in money
confidence: 0.95  # of the intervals around VaR and parameters
significance: 0.05  # a backtest rejects at this p-value or below
backtests: null  # a list of the backtests to run; null is all
rules: null  # the supervisor whose count to give: basel1996, crr, frtb or ucits; backtest takes the first
reporters: null  # a list of the reporters to run; null is all
also: null  # further commands as {name: settings}, each saved in out/<name>
out: null  # the result folder; null is a new one under outputs/, and none in Python
store: null  # a folder of finished forecasts, which jobs may share; null is out/store
seed: 0  # for all that is random
n_jobs: -1  # worker processes; -1 is one for each core
backend: loky  # loky for this machine, dask, or another back end of joblib
scheduler: null  # the address of a Dask scheduler
debug: false  # compute in this process, with no store, and raise a plugin's first error
progress: null  # show a progress bar; null does so on the command line only
