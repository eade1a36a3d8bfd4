"""Simulated bank transfers with one laundering ring in them, to practise on."""

from typing import NamedTuple

import numpy as np
import pandas as pd

ACCOUNTS = 2000
TRANSFERS = 12_000
FIRST_DAY = pd.Timestamp("2025-03-01", tz="UTC")
DAYS = 90
HOUR = 3600
DAY = 24 * HOUR
MULES = 8
PARCEL = 4950.0  # what each mule is sent: just under a round limit
SCATTERED_ON = (20, 55)  # days


class Laundering(NamedTuple):
    """Transfers with the columns source, target, time and amount; and each account's id and group."""

    frame: pd.DataFrame
    truth: pd.DataFrame
    cue: str  # one of the mules


def draw_laundering(seed: int = 0) -> Laundering:
    """Everyday payments, and a scatter and gather: one account pays some mules, who pass most of it to a collector."""
    random = np.random.RandomState(seed)  # the old generator's stream is the same in every NumPy
    origin, collector, *mules = random.choice(ACCOUNTS, MULES + 2, replace=False)
    ring = []
    for day in SCATTERED_ON:
        for mule in mules:
            sent = day * DAY + random.randint(9 * HOUR, 17 * HOUR)
            passed_on = sent + random.randint(2 * HOUR, 2 * DAY)
            ring.append((origin, mule, sent, PARCEL))
            ring.append((mule, collector, passed_on, PARCEL * random.uniform(0.93, 0.97)))
    everyday = _everyday_payments(random)
    rows = pd.concat([everyday, pd.DataFrame(ring, columns=list(everyday))]).sort_values("time", kind="stable")

    names = np.array([f"AC{number:04}" for number in range(ACCOUNTS)])
    frame = pd.DataFrame(
        {
            "source": names[rows["source"]],
            "target": names[rows["target"]],
            "time": FIRST_DAY + pd.to_timedelta(rows["time"].to_numpy(), unit="s"),
            "amount": rows["amount"].to_numpy().round(2),
        }
    )
    in_ring = np.isin(np.arange(ACCOUNTS), [origin, collector, *mules])
    truth = pd.DataFrame({"id": names, "group": np.where(in_ring, "covert", "background")})
    return Laundering(frame, truth, str(names[mules[0]]))


def _everyday_payments(random: np.random.RandomState) -> pd.DataFrame:
    """Anyone pays anyone, and a few accounts, like shops, are paid by many. Times are seconds from the first day."""
    popularity = 1 + random.pareto(2, ACCOUNTS)
    payments = pd.DataFrame(
        {
            "source": random.randint(ACCOUNTS, size=TRANSFERS),
            "target": random.choice(ACCOUNTS, TRANSFERS, p=popularity / popularity.sum()),
            "time": random.randint(DAYS * DAY, size=TRANSFERS),
            "amount": 1 + random.lognormal(5, 1.5, TRANSFERS),
        }
    )
    return payments[payments["source"] != payments["target"]]
