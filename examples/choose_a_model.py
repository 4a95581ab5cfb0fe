# %% [markdown]
# # A model for one asset
#
# We hold one million dollars of the S&P 500, and want a daily VaR that stands up to a backtest.
# The prices come with the `arch` package. Any pandas Series of prices or returns will do instead.

# %%
import matplotlib.pyplot as plt
from arch.data import sp500

import core

prices = sp500.load()["Adj Close"]

# %% [markdown]
# ## Try the usual method
#
# RiskMetrics takes an exponentially weighted variance and the normal distribution. `run` forecasts
# each day of the last fifth of the data from the days before it, and judges those forecasts.

# %%
riskmetrics = core.run(prices, model="ewma", distribution="normal")
print(riskmetrics)

# %% [markdown]
# ## See what it lacks
#
# `fit` estimates several models, and ranks them by BIC. We stop at the end of 2010, so that the
# days on which the forecasts will be judged play no part in this choice.

# %%
fitted = core.fit(prices, model=["garch", "gjr"], distribution=["normal", "skew_t"], end="2010")
print(fitted.orders[["candidate", "loglik", "bic"]].round(1).to_string(index=False))

# %% [markdown]
# The data favours a variance that rises more after a fall (GJR), and a skewed distribution with fat
# tails. A good fit is not yet a good forecast, though. (The warning about an estimate on the edge
# of its range is usual for GJR on a stock index, where a rise adds nothing to the variance.)
#
# ## Compare forecasts
#
# `sweep` ranks the candidates on a validation period, and tests the best of each model on the days
# after it. `refit=63` estimates them once a quarter, which keeps this example quick.

# %%
contest = core.sweep(
    prices, model=["ewma", "garch", "gjr"], distribution="skew_t", window=1000, refit=63
)
columns = ["candidate", "validation_ratio", "test_ratio", "in_mcs"]
print(contest.leaderboard[columns].head(5).round(3).to_string(index=False))

# %% [markdown]
# A ratio is the candidate's loss over that of `auto`, the default method, so below 1 is better.
# `in_mcs` marks the candidates that cannot be told from the best. The winner's lead is small, and
# the sweep recommends a candidate over `auto` only for a lead that is larger than luck explains.

# %%
print(contest.recommendation["candidate"].item())
print(contest.recommendation["reason"].item())

# %% [markdown]
# ## Use the recommendation
#
# `recommended` holds settings that `run` and `forecast` take as they are.

# %%
chosen = core.run(prices, **contest.recommended, position=1_000_000)
print(chosen)

# %%
figure, (top, bottom) = plt.subplots(2, figsize=(9, 6), sharey=True, layout="constrained")
riskmetrics.plot(ax=top)
chosen.plot(ax=bottom)
top.set_title("RiskMetrics")
bottom.set_title("The recommended method")
plt.show()
