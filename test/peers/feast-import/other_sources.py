"""Registers views on streams, warehouses and lakes in each Feast repo that is named as an argument.

Every schema is complete, so Feast infers nothing and contacts none of them. The hosts do not exist.
"""

import datetime as dt
import sys

from feast import (
    BatchFeatureView,
    BigQuerySource,
    Entity,
    FeatureService,
    FeatureStore,
    FeatureView,
    Field,
    FileSource,
    KafkaSource,
    StreamFeatureView,
    ValueType,
)
from feast.aggregation import Aggregation
from feast.data_format import AvroFormat, JsonFormat
from feast.infra.data_sources.contrib.iceberg_catalog.iceberg_source import IcebergSource
from feast.infra.offline_stores.contrib.clickhouse_offline_store.clickhouse_source import ClickhouseSource
from feast.infra.offline_stores.contrib.spark_offline_store.spark_source import SparkSource
from feast.table_format import DeltaFormat
from feast.types import Float64, Int64

user = Entity(name="user", join_keys=["user_id"], value_type=ValueType.INT64)
common = {"entities": [user], "schema": [Field(name="user_id", dtype=Int64), Field(name="amount", dtype=Float64)]}
timed = {"timestamp_field": "ts"}
history = FileSource(name="history", path="payments.csv", **timed)


def topic(name, form):
    return KafkaSource(
        name=name,
        kafka_bootstrap_servers="bus.invalid:9092",
        topic=name,
        message_format=form,
        batch_source=history,
        **timed,
    )


def doubled(rows):
    return rows * 2


sources = {
    "in_s3": FileSource(name="s3", path="s3://lake/rows/", s3_endpoint_override="http://minio.invalid:9000", **timed),
    "in_bigquery": BigQuerySource(name="bigquery", table="shop.sales.rows", **timed),
    "in_clickhouse": ClickhouseSource(name="clickhouse", table="sales.rows", **timed),
    "in_spark": SparkSource(name="spark", path="s3a://lake/delta", table_format=DeltaFormat(), **timed),
    "in_iceberg": IcebergSource(
        name="iceberg",
        warehouse="s3://lake",
        namespace="sales",
        table="rows",
        catalog_properties={"token": "s3cr3t"},
        **timed,
    ),
}
aggregations = [
    Aggregation(column="amount", function="sum", time_window=dt.timedelta(hours=1)),
    Aggregation(column="amount", function="mean", time_window=dt.timedelta(days=1), name="usual"),
]
payments = StreamFeatureView(
    name="payments", source=topic("payments", JsonFormat("")), aggregations=aggregations, online=True, **timed, **common
)
objects = [
    user,
    *(FeatureView(name=name, source=source, **common) for name, source in sources.items()),
    payments,
    StreamFeatureView(name="latest", source=topic("latest", JsonFormat("")), online=True, **common),
    StreamFeatureView(name="avro", source=topic("avro", AvroFormat("")), online=True, **common),
    BatchFeatureView(name="computed", source=history, udf=doubled, udf_string="rows * 2", **common),
    BatchFeatureView(name="summed", source=history, aggregations=aggregations, **common),
    FeatureService(name="fraud", features=[payments]),
]
for repo in sys.argv[1:]:
    FeatureStore(repo).apply(objects)
