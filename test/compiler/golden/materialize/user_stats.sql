-- Input: the query parameter "end", as set by SET param_end = '2025-03-01 00:00:00'.
-- user_stats: put the newest row of each key online.
INSERT INTO `hindcast_shop`.`online_user_stats`
SELECT
  `user_id`,
  _hc_time,
  `sessions_7d`,
  `tier`,
  bitShiftLeft(toUInt256(toInt128(toUnixTimestamp64Micro(_hc_time)) + 9223372036854775808), 128)
    + bitShiftLeft(
      toUInt256(toInt128(toUnixTimestamp64Micro(toDateTime64('1970-01-01 00:00:00.000000', 6, 'UTC'))) + 9223372036854775808), 64
    )
    + toUInt64(toUnixTimestamp64Nano(now64(9))) AS _hc_version
FROM (
  SELECT *
  FROM `hindcast_shop`.`offline_user_stats` FINAL
  WHERE _hc_time <= {end:DateTime64(6, 'UTC')}
  ORDER BY `user_id` DESC, _hc_time DESC
  LIMIT 1 BY `user_id`
);
