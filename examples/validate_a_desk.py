# %% [markdown]
# # Validating a desk's VaR
#
# A desk sends us its daily profit and loss with its 99% VaR, and we must say whether the VaR holds.
#
# ## Make the desk's file
#
# Our made-up desk keeps ten million dollars in the S&P 500 from 2005 to 2008. Its VaR is a
# historical simulation of the last 500 days. As in many risk systems, each row holds the VaR that
# was computed at that day's close.

# %%
import matplotlib.pyplot as plt
import pandas as pd
from arch.data import sp500

import core

pnl = 10_000_000 * sp500.load()["Adj Close"].pct_change().dropna()
desk = pd.DataFrame({"P&L": pnl, "VaR 99%": -pnl.rolling(500).quantile(0.01)}).loc["2005":"2008"]
print(desk.tail(3).round().astype(int))

# %% [markdown]
# ## Get the verdict
#
# The level, the sign and the units are read from the table. We need only say, with
# `var_for="next"`, that each VaR is for the next row's outcome.

# %%
result = core.backtest(desk, var_for="next")
print(result)

# %%
result.plot()
plt.show()

# %% [markdown]
# ## Look at the evidence
#
# The individual backtests tell the faults apart. Kupiec's test is of the number of exceptions, and
# the duration and dynamic quantile tests are of their timing.

# %%
tests = result.backtests.set_index("test").loc[["kupiec", "duration", "dynamic_quantile"]]
print(tests[["hits", "statistic", "p_value", "verdict"]].round(4).to_string())

# %% [markdown]
# ## Set a challenger beside it
#
# Would any model have coped with 2008? We forecast the same P&L on the same days by filtered
# historical simulation, which rescales the past days to today's volatility.

# %%
challenger = core.run(
    pnl.loc[:"2008"].rename("P&L"),
    model="gjr",
    quantile="empirical",
    refit=21,
    levels=[0.01],
    split={"test": result.forecasts["date"].iloc[0]},
)
print(challenger)

# %% [markdown]
# The challenger has about half as many exceptions, and the verdict no longer finds them clustered.
# It is rejected all the same: reacting quickly mends much, but it is still exceeded too often.

# %%
challenger.plot()
plt.show()
