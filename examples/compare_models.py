# %% [markdown]
# # Ranking models made elsewhere
#
# We have two forecasts of the S&P 500's 99% VaR, one from scikit-learn and one from arch. Is either
# better than tailsweep's `auto`?
#
# ## Make the forecasts
#
# Both models are fitted once, on the years before 2011. Each forecast uses only earlier days.

# %%
import numpy as np
import pandas as pd
from arch import arch_model
from arch.data import sp500
from scipy import stats
from sklearn.ensemble import GradientBoostingRegressor

import core

prices = sp500.load()["Adj Close"]
returns = 100 * np.log(prices).diff().dropna().rename("return")

past = pd.DataFrame({days: returns.abs().rolling(days).mean() for days in (1, 5, 22)})
past = past.shift().dropna()
trees = GradientBoostingRegressor(loss="quantile", alpha=0.01, max_depth=2, random_state=0)
trees.fit(past.loc[:"2010"], returns[past.loc[:"2010"].index])
boosted = returns.loc["2011":].to_frame().assign(VaR_99=trees.predict(past.loc["2011":]))

fitted = arch_model(returns, dist="t").fit(last_obs="2011-01-01", disp="off")
mu, nu = fitted.params[["mu", "nu"]]
sigma = np.sqrt(fitted.forecast(start=0).variance["h.1"]).shift()
quantile = stats.t.ppf(0.01, nu) * np.sqrt((nu - 2) / nu)
garch = returns.to_frame().assign(VaR_99=mu + quantile * sigma).loc["2011":]

auto = core.run(prices, quantile="auto", refit=None, levels=[0.01], split={"test": "2011-01-01"})

# %% [markdown]
# ## Rank them
#
# The two tables are in percent, and the result is in decimals. `backtest` brings them to the same
# units and days, and checks that their outcomes agree.

# %%
result = core.backtest({"auto": auto, "boosted trees": boosted, "GARCH-t": garch})
print(result)

# %% [markdown]
# The leaderboard and the verdict answer different questions. A model may be ranked first and still
# be rejected, or pass and be beaten. A model whose `MCS p` is above 0.05 may be the best. This
# is one series and two untuned rivals, so it says little of the methods in general.
#
# ## Put the table in a paper
#
# A saved result has the leaderboard and the backtests in LaTeX, as `paper.tex`, and in Markdown.
# This is the first of them.

# %%
result.save("contest")
with open("contest/paper.md", encoding="utf-8") as tables:
    print(tables.read().split("\n\n")[1])
