-- Input: the query parameter "end", as set by SET param_end = '2025-03-01 00:00:00'.
-- orders: put the aggregations of each key online.
INSERT INTO `hindcast_shop`.`online_orders`
SELECT
  `user_id`,
  {end:DateTime64(6, 'UTC')} AS _hc_time,
  `orders_30d`,
  `avg_amount_30d`,
  bitShiftLeft(toUInt256(toInt128(toUnixTimestamp64Micro(_hc_time)) + 9223372036854775808), 128)
    + bitShiftLeft(toUInt256(toInt128(toUnixTimestamp64Micro(toDateTime64('1970-01-01 00:00:00.000000', 6, 'UTC'))) + 9223372036854775808), 64)
    + toUInt64(toUnixTimestamp64Nano(now64(9))) AS _hc_version
FROM (
  SELECT
    _hc_key_1 AS `user_id`,
    ifNull(`_hc_result_orders_30d`, CAST('0' AS Int64)) AS `orders_30d`,
    `_hc_result_avg_amount_30d` AS `avg_amount_30d`
  FROM (
    SELECT DISTINCT `user_id` AS _hc_key_1 FROM `hindcast_shop`.`offline_orders` WHERE _hc_time < {end:DateTime64(6, 'UTC')}
  ) AS seen
  LEFT JOIN (
    SELECT
      _hc_key_1,
      -- count(), window 30d
      CAST(_hc_count_for_orders_30d AS Nullable(Int64)) AS `_hc_result_orders_30d`,
      -- avg(amount), window 30d, where status = 'paid'
      CAST(toFloat64(arrayReduceInRanges('sumIf', [(length(_hc_blanks_for_avg_amount_30d) + 1, length(_hc_series_for_avg_amount_30d))], arrayConcat(arrayMap(x -> 0, _hc_blanks_for_avg_amount_30d), _hc_series_for_avg_amount_30d.2), arrayConcat(arrayMap(x -> 0, _hc_blanks_for_avg_amount_30d), _hc_series_for_avg_amount_30d.3))[1]) / nullIf(_hc_count_for_avg_amount_30d, 0) AS Nullable(Float64)) AS `_hc_result_avg_amount_30d`
    FROM (
      SELECT
        _hc_key_1,
        countIf(_hc_has_event AND _hc_happened >= toUnixTimestamp64Micro({end:DateTime64(6, 'UTC')}) + 288230376151711744 - 2592000000000) AS _hc_count_for_orders_30d,
        arraySort(arrayZip(groupArrayIf(_hc_happened, _hc_happened >= toUnixTimestamp64Micro({end:DateTime64(6, 'UTC')}) + 288230376151711744 - 2592000000000), groupArrayIf(_hc_value_amount, _hc_happened >= toUnixTimestamp64Micro({end:DateTime64(6, 'UTC')}) + 288230376151711744 - 2592000000000), groupArrayIf(_hc_passes_avg_amount_30d, _hc_happened >= toUnixTimestamp64Micro({end:DateTime64(6, 'UTC')}) + 288230376151711744 - 2592000000000))) AS _hc_series_for_avg_amount_30d,
        range(countIf(NOT (_hc_happened >= toUnixTimestamp64Micro({end:DateTime64(6, 'UTC')}) + 288230376151711744 - 2592000000000)) % roundToExp2(greatest(length(_hc_series_for_avg_amount_30d), 1))) AS _hc_blanks_for_avg_amount_30d,
        countIf(_hc_passes_avg_amount_30d AND _hc_happened >= toUnixTimestamp64Micro({end:DateTime64(6, 'UTC')}) + 288230376151711744 - 2592000000000) AS _hc_count_for_avg_amount_30d
      FROM (
        -- Each event: its time (in microseconds, plus 2^58 so that none is negative), its values, and flags for where it counts.
        SELECT
          `user_id` AS _hc_key_1,
          toUnixTimestamp64Micro(_hc_time) + 288230376151711744 AS _hc_happened,
          toUInt8(true) AS _hc_has_event,
          toUInt8(ifNull((status = 'paid') != 0, false) AND `amount` IS NOT NULL) AS _hc_passes_avg_amount_30d,
          ifNull(if(isNaN(`amount`), nan, toFloat64(`amount`) + 0), 0) AS _hc_value_amount
        FROM (
          SELECT `user_id`, `order_id`, `amount`, `status`, _hc_time, _hc_sequence, _hc_time AS `ordered_at`
          FROM (
            -- A re-sent id may have moved to another key, so all copies of an id are ranked before keys are left out.
            SELECT `user_id`, `order_id`, `amount`, `status`, _hc_time, _hc_sequence,
              row_number() OVER (PARTITION BY `order_id` ORDER BY _hc_sequence DESC) AS _hc_copy
            FROM `hindcast_shop`.`offline_orders`
            QUALIFY _hc_copy = 1 OR `order_id` IS NULL
          )
        )
      )
      WHERE _hc_happened < toUnixTimestamp64Micro({end:DateTime64(6, 'UTC')}) + 288230376151711744
      GROUP BY _hc_key_1
    )
  ) AS totals USING (_hc_key_1)
);
