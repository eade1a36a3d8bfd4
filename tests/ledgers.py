"""One seeded ledger of payments, stored in every shape that a trace takes and with every kind of time."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

import neo4j_netdet as nd
from tests.graphs import cypher

ACCOUNTS = 40
FIRST_DAY = pd.Timestamp("2024-03-13", tz="UTC")  # from the 13th on, a date shows that its day comes first
DAYS = 16
ZONE = "Asia/Tokyo"
BOTH = ["Account", "Shop"]
NAMES = {"label": "Account", "key": "id", "time": "at", "weight": "sum"}
PAID = nd.Relationships("PAID", **NAMES)
PAYMENT = nd.Events("Payment", source="IN", target="OUT", **NAMES)


def day(number):
    return (FIRST_DAY + pd.Timedelta(days=number)).isoformat()


def payments(seed, count=360):
    """Payments among a few busy accounts and many quiet ones, on the hour, so that some lie on a window's edge."""
    rng = np.random.default_rng(seed)
    activity = 1 / np.arange(2, ACCOUNTS + 2)
    source, target = np.char.add("a", rng.choice(ACCOUNTS, (2, count), p=activity / activity.sum()).astype(str))
    time = FIRST_DAY + pd.to_timedelta(6 * rng.integers(0, 4 * DAYS, count), unit="h")
    frame = pd.DataFrame({"source": source, "target": target, "time": time})
    frame["amount"] = rng.integers(1, 100, count).astype(float)
    frame["seconds"] = 3600 * rng.integers(0, 30, count)
    frame["arrival"] = frame["time"] + pd.to_timedelta(frame["seconds"], unit="s")
    return frame


@dataclass(frozen=True)
class Layout:
    """A way to store payments: Cypher that creates one from `row`, between `a` and `b`, and how to read them back."""

    source: object = PAID
    time: str = "at: datetime(row.time)"
    create: str = "CREATE (a)-[:PAID {TIME, sum: row.amount}]->(b)"
    options: dict = field(default_factory=dict)  # for the database alone
    columns: dict = field(default_factory=dict)  # for the file alone
    whole_days: bool = False
    two_labels: bool = False

    def label_of(self, account):
        return "Shop" if self.two_labels and int(account[1:]) % 3 == 0 else "Account"

    def id_of(self, account):
        return f"{self.label_of(account)}:{account}" if self.two_labels else account

    def store(self, db, frame):
        """Store the payments, and rows that every read leaves out. Returns the payments as a file would hold them."""
        if self.whole_days:
            frame = frame.assign(time=frame["time"].dt.floor("D"))
        accounts = [f"a{number}" for number in range(ACCOUNTS)]
        for label in BOTH:
            ids = [account for account in accounts if self.label_of(account) == label]
            cypher(db, f"UNWIND $ids AS id CREATE (:{label}:Stored {{id: id, name: id}})", ids=ids)
        cypher(db, "CREATE (:Bank:Stored {id: 'bank', name: 'bank'}), (:Account:Stored {name: 'no key'})")

        rows = [self._row(payment) for payment in frame.itertuples()]
        spoilt = [{"amount": 0.0}, {"amount": None}, {"time": None}, {"target": "bank"}, {"source": "no key"}]
        rows += [row | spoilt[number % len(spoilt)] for number, row in enumerate(rows[:150])]
        query = f"""
            UNWIND $rows AS row
            MATCH (a:Stored {{name: row.source}}), (b:Stored {{name: row.target}})
            {self.create.replace("TIME", self.time)}
        """
        cypher(db, query, rows=rows)
        return frame.assign(source=frame["source"].map(self.id_of), target=frame["target"].map(self.id_of))

    def _row(self, payment):
        times = {"time": payment.time.isoformat(), "arrival": payment.arrival.isoformat()}
        texts = {"text": f"{payment.time:%d/%m/%Y %H:%M}", "wall": f"{payment.time.tz_convert(ZONE):%Y-%m-%dT%H:%M}"}
        return payment._asdict() | times | texts


def _if_timed(value):
    return f"CASE WHEN row.time IS NOT NULL THEN {value} END"


LAYOUTS = {
    "zoned": Layout(time="at: " + _if_timed("datetime({datetime: datetime(row.time), timezone: '-05:00'})")),
    "local": Layout(time="at: " + _if_timed("localdatetime(row.wall)"), options={"zone": ZONE}),
    "date": Layout(time="at: date(left(row.time, 10))", whole_days=True),
    "epoch seconds": Layout(time="at: datetime(row.time).epochSeconds"),
    "epoch nanoseconds": Layout(time="at: datetime(row.time).epochSeconds * 1000000000"),
    "text": Layout(time="at: " + _if_timed("row.text")),
    "date and time of day": Layout(
        replace(PAID, time=["on", "at"]), "on: date(left(row.time, 10)), at: localtime(substring(row.time, 11, 8))"
    ),
    "lists": Layout(
        create="""
            WITH a, b, row WHERE row.time IS NOT NULL
            WITH a, b, collect(datetime(row.time)) AS times, collect(coalesce(row.amount, 0.0)) AS amounts
            CREATE (a)-[:PAID {at: times, sum: amounts}]->(b)
        """
    ),
    "two labels": Layout(replace(PAID, label=BOTH), two_labels=True),
    "several types": Layout(
        [PAID, replace(PAID, type="WIRED")],
        create="""
            CALL (a, b, row) { WITH * WHERE row.Index % 2 = 0 CREATE (a)-[:PAID {TIME, sum: row.amount}]->(b) }
            CALL (a, b, row) { WITH * WHERE row.Index % 2 = 1 CREATE (a)-[:WIRED {TIME, sum: row.amount}]->(b) }
        """,
    ),
    "events": Layout(PAYMENT, create="CREATE (a)-[:IN]->(:Payment {TIME, sum: row.amount})-[:OUT]->(b)"),
    "amounts on legs": Layout(
        PAYMENT, create="CREATE (a)-[:IN {sum: row.amount}]->(:Payment {TIME})-[:OUT {sum: row.amount}]->(b)"
    ),
    "events and relationships": Layout(
        [PAID, replace(PAYMENT, time="epoch")],
        create="""
            CALL (a, b, row) { WITH * WHERE row.Index % 2 = 0 CREATE (a)-[:PAID {TIME, sum: row.amount}]->(b) }
            CALL (a, b, row) {
                WITH * WHERE row.Index % 2 = 1
                CREATE (a)-[:IN]->(:Payment {epoch: datetime(row.time).epochMillis, sum: row.amount})-[:OUT]->(b)
            }
        """,
    ),
    "arrival": Layout(
        replace(PAID, arrival="landed"),
        "at: datetime(row.time), landed: datetime(row.arrival)",
        columns={"arrival": "arrival"},
    ),
    "duration": Layout(
        replace(PAID, duration="took"),
        "at: datetime(row.time), took: duration({seconds: row.seconds})",
        columns={"duration": "seconds"},
    ),
}
