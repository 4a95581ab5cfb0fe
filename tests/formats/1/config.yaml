command: sweep
data:
  path: null
  source: null
  start: '2017-06-01'
model:
  name:
  - gjr
  - ewma
  decay: 0.94
distribution:
  name: t
quantile:
  name: parametric
window: 200
refit: 20
levels:
- 0.05
horizon: 1
paths: 10000
split:
  test: 0.2
  validation: 0.2
grid: null
finalists: model
criterion: null
position: 1000
confidence: 0.95
significance: 0.05
backtests:
- kupiec
- hit_size
- berkowitz
reporters: []
seed: 0
n_jobs: -1
backend: loky
scheduler: null
scorer:
  name: composite
