CREATE DATABASE IF NOT EXISTS `hindcast_shop`;

-- The history of orders.
CREATE TABLE IF NOT EXISTS `hindcast_shop`.`offline_orders`
(
  `user_id` Int64,
  `_hc_time` DateTime64(6, 'UTC'),
  `order_id` Nullable(String),
  `amount` Nullable(Float64),
  `status` Nullable(String),
  _hc_sequence UInt64,
  INDEX _hc_loads (_hc_time, _hc_sequence) TYPE minmax GRANULARITY 128
)
ENGINE = MergeTree
ORDER BY (`user_id`, `_hc_time`)
SETTINGS `fsync_after_insert` = 1, `fsync_part_directory` = 1, `min_rows_to_fsync_after_merge` = 1;

-- The newest row of orders for each key.
CREATE TABLE IF NOT EXISTS `hindcast_shop`.`online_orders`
(
  `user_id` Int64,
  _hc_time DateTime64(6, 'UTC'),
  `orders_30d` Nullable(Int64),
  `avg_amount_30d` Nullable(Float64),
  _hc_version UInt256
)
ENGINE = ReplacingMergeTree(_hc_version)
ORDER BY (`user_id`)
SETTINGS `fsync_after_insert` = 1, `fsync_part_directory` = 1, `min_rows_to_fsync_after_merge` = 1, `index_granularity` = 256,
  `min_bytes_for_wide_part` = 1125899906842624, `old_parts_lifetime` = 60;

-- The history of user_profile.
CREATE TABLE IF NOT EXISTS `hindcast_shop`.`offline_user_profile`
(
  `user_id` Int64,
  `country` Nullable(String),
  `signed_up` Nullable(Date32),
  _hc_sequence UInt64,
  INDEX _hc_loads (_hc_sequence) TYPE minmax GRANULARITY 128
)
ENGINE = ReplacingMergeTree(_hc_sequence)
ORDER BY (`user_id`)
SETTINGS `fsync_after_insert` = 1, `fsync_part_directory` = 1, `min_rows_to_fsync_after_merge` = 1;

-- The newest row of user_profile for each key.
CREATE TABLE IF NOT EXISTS `hindcast_shop`.`online_user_profile`
(
  `user_id` Int64,
  _hc_time DateTime64(6, 'UTC'),
  `country` Nullable(String),
  `signed_up` Nullable(Date32),
  _hc_version UInt256
)
ENGINE = ReplacingMergeTree(_hc_version)
ORDER BY (`user_id`)
SETTINGS `fsync_after_insert` = 1, `fsync_part_directory` = 1, `min_rows_to_fsync_after_merge` = 1, `index_granularity` = 256,
  `min_bytes_for_wide_part` = 1125899906842624, `old_parts_lifetime` = 60;

-- The history of user_stats.
CREATE TABLE IF NOT EXISTS `hindcast_shop`.`offline_user_stats`
(
  `user_id` Int64,
  `_hc_time` DateTime64(6, 'UTC'),
  `sessions_7d` Nullable(Int64),
  `tier` Nullable(String),
  _hc_sequence UInt64,
  INDEX _hc_loads (_hc_time, _hc_sequence) TYPE minmax GRANULARITY 128
)
ENGINE = ReplacingMergeTree(_hc_sequence)
ORDER BY (`user_id`, `_hc_time`)
SETTINGS `fsync_after_insert` = 1, `fsync_part_directory` = 1, `min_rows_to_fsync_after_merge` = 1;

-- The newest row of user_stats for each key.
CREATE TABLE IF NOT EXISTS `hindcast_shop`.`online_user_stats`
(
  `user_id` Int64,
  _hc_time DateTime64(6, 'UTC'),
  `sessions_7d` Nullable(Int64),
  `tier` Nullable(String),
  _hc_version UInt256
)
ENGINE = ReplacingMergeTree(_hc_version)
ORDER BY (`user_id`)
SETTINGS `fsync_after_insert` = 1, `fsync_part_directory` = 1, `min_rows_to_fsync_after_merge` = 1, `index_granularity` = 256,
  `min_bytes_for_wide_part` = 1125899906842624, `old_parts_lifetime` = 60;
