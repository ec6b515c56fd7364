CREATE DATABASE IF NOT EXISTS `hindcast_bank` ON CLUSTER `main`;

-- The history of payments.
CREATE TABLE IF NOT EXISTS `hindcast_bank`.`shard_offline_payments` ON CLUSTER `main`
(
  `card_id` Int64,
  `_hc_time` DateTime64(6, 'UTC'),
  `_hc_created` DateTime64(6, 'UTC'),
  `payment_id` Nullable(String),
  `amount` Nullable(Float64),
  `shop` Nullable(String),
  _hc_sequence UInt64,
  _hc_batch UInt128,
  INDEX _hc_writes _hc_sequence TYPE minmax GRANULARITY 16
)
ENGINE = ReplicatedMergeTree('/clickhouse/tables/{uuid}/{shard}', '{replica}')
ORDER BY (`card_id`, `_hc_time`, `_hc_created`)
SETTINGS `fsync_after_insert` = 1, `fsync_part_directory` = 1, `min_rows_to_fsync_after_merge` = 1, `replicated_deduplication_window` = 0;

-- The history of payments.
CREATE TABLE IF NOT EXISTS `hindcast_bank`.`offline_payments` ON CLUSTER `main`
(
  `card_id` Int64,
  `_hc_time` DateTime64(6, 'UTC'),
  `_hc_created` DateTime64(6, 'UTC'),
  `payment_id` Nullable(String),
  `amount` Nullable(Float64),
  `shop` Nullable(String),
  _hc_sequence UInt64,
  _hc_batch UInt128
)
ENGINE = Distributed('main', 'hindcast_bank', 'shard_offline_payments', cityHash64(toString(`card_id`)));

-- The newest row of payments for each key.
CREATE TABLE IF NOT EXISTS `hindcast_bank`.`shard_online_payments` ON CLUSTER `main`
(
  `card_id` Int64,
  _hc_time DateTime64(6, 'UTC'),
  `spend_7d` Nullable(Float64),
  `shops_30d` Nullable(Int64),
  `last_shop` Nullable(String),
  _hc_version UInt256
)
ENGINE = ReplicatedReplacingMergeTree('/clickhouse/tables/{uuid}/{shard}', '{replica}', _hc_version)
ORDER BY (`card_id`)
SETTINGS `fsync_after_insert` = 1, `fsync_part_directory` = 1, `min_rows_to_fsync_after_merge` = 1, `replicated_deduplication_window` = 0,
  `index_granularity` = 256, `min_bytes_for_wide_part` = 1125899906842624, `old_parts_lifetime` = 60;

-- The newest row of payments for each key.
CREATE TABLE IF NOT EXISTS `hindcast_bank`.`online_payments` ON CLUSTER `main`
(
  `card_id` Int64,
  _hc_time DateTime64(6, 'UTC'),
  `spend_7d` Nullable(Float64),
  `shops_30d` Nullable(Int64),
  `last_shop` Nullable(String),
  _hc_version UInt256
)
ENGINE = Distributed('main', 'hindcast_bank', 'shard_online_payments', cityHash64(toString(`card_id`)));
