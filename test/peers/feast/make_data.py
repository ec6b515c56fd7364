"""Writes the two source files into the working folder."""

import numpy as np
import pandas as pd

random = np.random.default_rng(17)
days = pd.date_range("2025-01-01", periods=10, tz="UTC")
rows = pd.MultiIndex.from_product([[1, 2, 2**60 + 1], days], names=["driver_id", "ts"]).to_frame(index=False)
rows.assign(
    created=rows["ts"] + pd.Timedelta(hours=30),
    rate=random.random(len(rows), dtype="float32"),
    trips=random.integers(2**53, 2**62, len(rows)),
    city=random.choice(["Oslo", "Łódź", "Quito"], len(rows)),
    active=random.random(len(rows)) < 0.5,
    seen=rows["ts"] - pd.Timedelta(minutes=5),
    stars=[list(random.integers(1, 6, 3)) for _ in range(len(rows))],
).to_parquet("stats.parquet")
rows.assign(speed=random.integers(0, 200, len(rows)) / 2).to_parquet("fresh.parquet")
