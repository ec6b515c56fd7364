-- Input: the query parameter "end", as set by SET param_end = '2025-03-01 00:00:00'.
-- orders: put the aggregations of each key online.
INSERT INTO `hindcast_shop`.`online_orders`
SELECT
  `user_id`,
  {end:DateTime64(6, 'UTC')} AS _hc_time,
  `orders_30d`,
  `avg_amount_30d`,
  bitShiftLeft(toUInt256(toInt128(toUnixTimestamp64Micro(_hc_time)) + 9223372036854775808), 128)
    + bitShiftLeft(
      toUInt256(toInt128(toUnixTimestamp64Micro(toDateTime64('1970-01-01 00:00:00.000000', 6, 'UTC'))) + 9223372036854775808), 64
    )
    + toUInt64(toUnixTimestamp64Nano(now64(9))) AS _hc_version
FROM (
  WITH
    -- Constants. The CTEs count time in microseconds, shifted so that no time is negative.
    {end:DateTime64(6, 'UTC')} AS _hc_cutoff,
    288230376151711744 AS _hc_time_shift,
    toUnixTimestamp64Micro(_hc_cutoff) + _hc_time_shift AS _hc_at,
    2592000000000 AS _hc_window_30d,
    _hc_at - _hc_window_30d AS _hc_start_of_30d,
    -- The copies of each event id, ranked. A later copy may have another key, so keys are filtered only after the ranking.
    _hc_ranked_copies AS (
      SELECT `user_id`, `order_id`, `amount`, `status`, _hc_time, _hc_sequence,
        row_number() OVER (PARTITION BY `order_id` ORDER BY _hc_sequence DESC) AS _hc_copy
      FROM `hindcast_shop`.`offline_orders`
      QUALIFY _hc_copy = 1 OR `order_id` IS NULL
    ),
    -- The log's events, with the columns that an aggregation can read.
    _hc_log AS (
      SELECT `user_id`, `order_id`, `amount`, `status`, _hc_time, _hc_sequence, _hc_time AS `ordered_at`
      FROM _hc_ranked_copies
    ),
    -- Each event's key, time and values, with flags for the aggregations that include it.
    _hc_events AS (
      SELECT
        `user_id` AS _hc_key_1,
        toUnixTimestamp64Micro(_hc_time) + _hc_time_shift AS _hc_event_time,
        toUInt8(true) AS _hc_has_event,
        toUInt8(ifNull((status = 'paid') != 0, false) AND `amount` IS NOT NULL) AS _hc_passes_avg_amount_30d,
        ifNull(if(isNaN(`amount`), nan, toFloat64(`amount`) + 0), 0) AS _hc_value_amount
      FROM _hc_log
    ),
    -- For each key, the aggregates of its windows.
    _hc_totals AS (
      SELECT
        _hc_key_1,
        countIf(_hc_has_event AND _hc_event_time >= _hc_start_of_30d) AS _hc_count_for_orders_30d,
        arraySort(
          arrayZip(
            groupArrayIf(_hc_event_time, _hc_event_time >= _hc_start_of_30d),
            groupArrayIf(_hc_value_amount, _hc_event_time >= _hc_start_of_30d),
            groupArrayIf(_hc_passes_avg_amount_30d, _hc_event_time >= _hc_start_of_30d)
          )
        ) AS _hc_series_for_avg_amount_30d,
        range(
          countIf(NOT (_hc_event_time >= _hc_start_of_30d)) % roundToExp2(greatest(length(_hc_series_for_avg_amount_30d), 1))
        ) AS _hc_padding_for_avg_amount_30d,
        arrayReduceInRanges(
          'sumIf',
          [(length(_hc_padding_for_avg_amount_30d) + 1, length(_hc_series_for_avg_amount_30d))],
          arrayConcat(arrayMap(x -> 0, _hc_padding_for_avg_amount_30d), _hc_series_for_avg_amount_30d.2),
          arrayConcat(arrayMap(x -> 0, _hc_padding_for_avg_amount_30d), _hc_series_for_avg_amount_30d.3)
        )[1] AS _hc_sum_for_avg_amount_30d,
        countIf(_hc_passes_avg_amount_30d AND _hc_event_time >= _hc_start_of_30d) AS _hc_count_for_avg_amount_30d
      FROM _hc_events
      WHERE _hc_event_time < _hc_at
      GROUP BY _hc_key_1
    ),
    -- The value of each aggregation.
    _hc_results AS (
      SELECT
        _hc_key_1,
        -- count(), window 30d
        CAST(_hc_count_for_orders_30d AS Nullable(Int64)) AS `_hc_result_orders_30d`,
        -- avg(amount), window 30d, where status = 'paid'
        CAST(
          toFloat64(_hc_sum_for_avg_amount_30d) / nullIf(_hc_count_for_avg_amount_30d, 0) AS Nullable(Float64)
        ) AS `_hc_result_avg_amount_30d`
      FROM _hc_totals
    ),
    -- Every key seen so far. One whose events were all sent again, under another key or a later time, must become empty.
    _hc_seen_keys AS (
      SELECT DISTINCT `user_id` AS _hc_key_1
      FROM `hindcast_shop`.`offline_orders`
      WHERE _hc_time < _hc_cutoff
    )
  SELECT
    _hc_key_1 AS `user_id`,
    ifNull(`_hc_result_orders_30d`, CAST('0' AS Int64)) AS `orders_30d`,
    `_hc_result_avg_amount_30d` AS `avg_amount_30d`
  FROM _hc_seen_keys AS seen
  LEFT JOIN _hc_results AS results USING (_hc_key_1)
);
