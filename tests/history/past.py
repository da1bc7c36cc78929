"""Made-up histories, whose errors are known."""

import numpy as np
import pandas as pd

START = pd.Timestamp("2025-01-06")
COSTS = {"order_cost": 150, "holding_cost": 1, "jobs": 1}
TARGET = {"service_level": 0.95, **COSTS}


def history(items=4, windows=6, periods=12, rho=0.0, true_sd=8.0, bias=0.0, seed=0):
    """Weekly forecasts of 50 with an sd of 8. Errors are an AR(1) with `rho` in each window."""
    noise = np.random.default_rng(seed).standard_normal((items, windows, periods))
    for t in range(1, periods):
        noise[..., t] = rho * noise[..., t - 1] + np.sqrt(1 - rho**2) * noise[..., t]
    item, window, period = (axis.ravel() for axis in np.indices(noise.shape))
    return pd.DataFrame(
        {
            "item": [f"i{number}" for number in item],
            "date": START + pd.to_timedelta(7 * (window * periods + period), "D"),
            "cutoff": START + pd.to_timedelta(7 * (window * periods - 1), "D"),
            "actual": np.maximum(50 + bias + true_sd * noise.ravel(), 0).round(),
            "mean": 50.0,
            "sd": 8.0,
        }
    )


def forecast(past, periods=8):
    """The same items, from the week after the history."""
    dates = pd.date_range(past.date.max(), periods=periods + 1, freq="7D")[1:]
    rows = [(name, date, 50.0, 8.0) for name in past.item.unique() for date in dates]
    return pd.DataFrame(rows, columns=["item", "date", "mean", "sd"])


def factors(catalogue):
    return [item.spread_factor for item in catalogue.items]
