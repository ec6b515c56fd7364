"""A Feast repo with awkward value types and definitions. It writes its own data."""

import datetime as dt
import decimal
import random
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
from feast import Entity, FeatureService, FeatureView, Field, FileSource, PushSource, ValueType
from feast import types as t

HERE = Path(__file__).parent
START = dt.datetime(2025, 3, 1, tzinfo=dt.timezone.utc)
HOUR, DAY = dt.timedelta(hours=1), dt.timedelta(days=1)
TIME = pa.timestamp("us", "UTC")
UUID = "123e4567-e89b-42d3-a456-426614174000"
chance = random.Random(1)


def source(name, columns, path=None, **options):
    pq.write_table(pa.table(columns), HERE / f"{name}.parquet")
    return FileSource(name=name, path=path or f"{name}.parquet", **{"timestamp_field": "ts", **options})


def view(name, entities, source, ttl=None, **features):
    schema = [Field(name=feature, dtype=dtype) for feature, dtype in features.items()]
    return FeatureView(name=name, entities=entities, source=source, ttl=ttl, schema=schema)


user = Entity(name="user", join_keys=["user_id"])
shop = Entity(name="shop", join_keys=["shop-code"], value_type=ValueType.STRING)

SCALARS = {
    "bytes": (t.Bytes, pa.binary(), b"\x00\xff"),
    "text": (t.String, pa.string(), "Zoë's"),
    "small": (t.Int32, pa.int32(), -7),
    "large": (t.Int64, pa.int64(), 2**40),
    "double": (t.Float64, pa.float64(), 0.1),
    "single": (t.Float32, pa.float32(), 0.1),
    "flag": (t.Bool, pa.bool_(), True),
    "time": (t.UnixTimestamp, TIME, START),
    "uuid": (t.Uuid, pa.string(), UUID),
    "money": (t.Decimal, pa.decimal128(22, 2), decimal.Decimal("12345678901234567890.12")),
}
PAIR, ARROW_PAIR = t.Struct({"a": t.String, "n": t.Int64}), pa.struct({"a": pa.string(), "n": pa.int64()})
TYPED = {
    **SCALARS,
    **{f"{name}_list": (t.Array(a), pa.list_(b), [one, one]) for name, (a, b, one) in SCALARS.items()},
    **{f"{name}_set": (t.Set(a), pa.list_(b), [one]) for name, (a, b, one) in SCALARS.items()},
    "map": (t.Map, pa.struct({"k": pa.string()}), {"k": "v"}),
    "json": (t.Json, pa.string(), '{"k": [1, 2]}'),
    "struct": (PAIR, ARROW_PAIR, {"a": "x", "n": 1}),
    "struct_list": (t.Array(PAIR), pa.list_(ARROW_PAIR), [{"a": "x", "n": 1}]),
    "nested": (t.Array(t.Array(t.Int64)), pa.list_(pa.list_(pa.int64())), [[1, 2], [3]]),
}
values = {name: pa.array([one, None], arrow) for name, (_, arrow, one) in TYPED.items()}
typed = view(
    "typed",
    [user],
    source("typed", {"user_id": [1, 2], "ts": [START, START], **values}),
    **{name: dtype for name, (dtype, _, _) in TYPED.items()},
)

# Each key and time has two rows, and the one that was created later comes first in the file.
days = [(key, day, late) for key in (1, 2, 3) for day in (0, 1, 4, 5, 9) for late in (2, 1)]
visits = {
    "user_id": [key for key, _, _ in days],
    "ts": [START + day * DAY for _, day, _ in days],
    "loaded": [START + day * DAY + late * HOUR for _, day, late in days],
    "Total": [chance.choice([None, chance.random(), chance.random()]) for _ in days],
    "visits": [chance.randrange(100) for _ in days],
}
created = {"created_timestamp_column": "loaded"}
mapped = source("mapped", visits, field_mapping={"Total": "spend"}, **created)
recent = view("recent", [user], mapped, 2 * DAY, spend=t.Float64, visits=t.Int64)
pushed = PushSource(name="visits", batch_source=source("unmapped", visits, **created))
forever = view("forever", [user], pushed, dt.timedelta(0), visits=t.Int64)

# Feast does not find a mapped key unless the schema lists it.
renamed = source(
    "renamed",
    {"Customer": visits["user_id"], "Seen At": visits["ts"], "loaded": visits["loaded"], "n": visits["visits"]},
    field_mapping={"Customer": "user_id", "Seen At": "ts"},
    **created,
)
remapped = view("remapped", [user], renamed, 2 * DAY, user_id=t.Int64, n=t.Int64)
remapped.online = False

pairs = {"user_id": [1, 1, 2], "shop-code": ["a", "b", "a"], "ts": [START] * 3, "avg-basket": [1.5, 2.5, 3.5]}
baskets = view(
    "7d_baskets", [user, shop], source("baskets", pairs, str(HERE / "baskets.parquet")), **{"avg-basket": t.Float64}
)
rates = view("rates", [], source("rates", {"ts": [START, START + 3 * DAY], "rate": [0.25, 0.5]}), rate=t.Float64)

odd = {"user_id": [1, 2], "ts": [START] * 2, "created": [START, START + DAY], "huge": [2**53 + 1, None]}
extremes = view(
    "extremes",
    [user],
    source(
        "extremes", {**odd, "full": [2**53 + 1] * 2, "edge": [float("inf"), 1.0]}, created_timestamp_column="created"
    ),
    huge=t.Int64,
    full=t.Int64,
    edge=t.Float64,
)

everything = FeatureService(name="everything", features=[typed])
basic = FeatureService(name="basic", features=[recent, rates])
shared = FeatureService(name="shared", features=[recent, forever])
shopping = FeatureService(name="shopping", features=[baskets])
transfer = FeatureService(
    name="transfer",
    features=[
        recent.with_name("sender").with_join_key_map({"user_id": "sender_id"}),
        recent[["spend"]].with_name("receiver").with_join_key_map({"user_id": "receiver_id"}),
    ],
)
