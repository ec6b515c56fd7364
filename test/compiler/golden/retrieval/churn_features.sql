-- The features of churn_features for each entity row, as of that row's time.
-- Input: a table of entity rows, numbered in the order to return them:
--   CREATE TEMPORARY TABLE entities (_hc_row UInt64, `user_id` Nullable(Int64), `event_timestamp` Nullable(DateTime64(6, 'UTC')))
SELECT
  _hc_result.`user_id` AS `user_id`,
  _hc_result.`event_timestamp` AS `event_timestamp`,
  _hc_result.`sessions_7d` AS `sessions_7d`,
  _hc_result.`tier` AS `tier`,
  _hc_result.`country` AS `country`,
  _hc_result.`orders_30d` AS `orders_30d`,
  _hc_result.`avg_amount_30d` AS `avg_amount_30d`,
  _hc_result.`active` AS `active`
FROM (
  -- Derived features: each expression, and then its value in the declared type.
  WITH
    (sessions_7d > 4 AND orders_30d > 0) AS `_hc_raw_active`
  SELECT *,
    -- active, as bool.
    CAST(if(
      throwIf(
        ifNull(accurateCastOrNull(`_hc_raw_active`, 'Bool') != `_hc_raw_active`, `_hc_raw_active` IS NOT NULL),
        'the derived feature "active" is declared bool, but one of its values is neither 0 nor 1. Compare it with something, as in "x > 0".'
      ),
      NULL,
      accurateCastOrNull(`_hc_raw_active`, 'Bool')
    ) AS Nullable(Bool)) AS `active`
  FROM (
    WITH
      -- The caller's rows.
      entity_rows AS (
        SELECT * FROM entities
      ),
      -- user_stats: the newest row not after event_timestamp, at most 14d old.
      `lookup_1_user_stats` AS (
        SELECT `user_id`, _hc_time, `sessions_7d`, `tier`, 1 AS _hc_found
        FROM `hindcast_shop`.`offline_user_stats` FINAL
        WHERE (`user_id`) IN (SELECT assumeNotNull(entity_rows.`user_id`) FROM entity_rows)
      ),
      -- user_profile: the row of each key.
      `lookup_2_user_profile` AS (
        SELECT `user_id`, `country`, 1 AS _hc_found
        FROM `hindcast_shop`.`offline_user_profile` FINAL
        WHERE (`user_id`) IN (SELECT assumeNotNull(entity_rows.`user_id`) FROM entity_rows)
      ),
      -- orders: its aggregations before event_timestamp, for the entity rows with events in a window.
      `lookup_3_orders` AS (
        WITH
          -- Constants. The CTEs count time in microseconds, shifted so that no time is negative.
          288230376151711744 AS _hc_time_shift,
          2592000000000 AS _hc_window_30d,
          -- The key and time of each entity row that has both.
          _hc_entity_times AS (
            SELECT
              assumeNotNull(entity_rows.`user_id`) AS _hc_key_1,
              _hc_row,
              toUnixTimestamp64Micro(assumeNotNull(entity_rows.`event_timestamp`)) + _hc_time_shift AS _hc_at
            FROM entity_rows
            WHERE NOT (entity_rows.`user_id` IS NULL OR entity_rows.`event_timestamp` IS NULL)
          ),
          -- The copies of each event id, ranked. A later copy may have another key, so keys are filtered only after the ranking.
          _hc_ranked_copies AS (
            SELECT `user_id`, `order_id`, `amount`, `status`, _hc_time, _hc_sequence,
              row_number() OVER (PARTITION BY `order_id` ORDER BY _hc_sequence DESC) AS _hc_copy
            FROM `hindcast_shop`.`offline_orders`
            WHERE ((`user_id`) IN (SELECT assumeNotNull(entity_rows.`user_id`) FROM entity_rows))
              OR `order_id` IN (
                SELECT `order_id` FROM `hindcast_shop`.`offline_orders`
                WHERE (`user_id`) IN (SELECT assumeNotNull(entity_rows.`user_id`) FROM entity_rows)
              )
            QUALIFY _hc_copy = 1 OR `order_id` IS NULL
          ),
          -- The log's events, with the columns that an aggregation can read.
          _hc_log AS (
            SELECT `user_id`, `order_id`, `amount`, `status`, _hc_time, _hc_sequence, _hc_time AS `ordered_at`
            FROM _hc_ranked_copies
            WHERE (`user_id`) IN (SELECT assumeNotNull(entity_rows.`user_id`) FROM entity_rows)
          ),
          -- Each event's key, time and values, with flags for the aggregations that include it.
          _hc_events AS (
            SELECT
              `user_id` AS _hc_key_1,
              toUnixTimestamp64Micro(_hc_time) + _hc_time_shift AS _hc_event_time,
              ifNull(if(isNaN(`amount`), nan, toFloat64(`amount`) + 0), 0) AS _hc_value_amount,
              toUInt8(ifNull((status = 'paid') != 0, false) AND `amount` IS NOT NULL) AS _hc_passes_avg_amount_30d
            FROM _hc_log
          ),
          -- Each key's events, gathered into arrays.
          _hc_event_arrays AS (
            SELECT
              _hc_key_1,
              groupArray(_hc_event_time) AS _hc_positions,
              groupArray(materialize(_hc_value_amount)) AS _hc_all_value_amount,
              groupArray(materialize(_hc_passes_avg_amount_30d)) AS _hc_all_passes_avg_amount_30d
            FROM _hc_events
            GROUP BY _hc_key_1
          ),
          -- Each key's entity rows, gathered into arrays.
          _hc_row_arrays AS (
            SELECT _hc_key_1, groupArray(_hc_at) AS _hc_row_times, groupArray(_hc_row) AS _hc_rows
            FROM _hc_entity_times
            GROUP BY _hc_key_1
          ),
          -- The order of each key's events and window bounds. This is a CTE of its own because ClickHouse copies an alias's whole
          -- expression to each use in the same SELECT, which with hundreds of windows takes gigabytes.
          _hc_merged_arrays AS (
            SELECT *,
              arraySort(arrayZip(_hc_row_times, _hc_rows)) AS _hc_sorted_rows,
              -- The events and the window bounds, merged into one order. Tag 0 marks an event, and the other tags mark bounds.
              -- A bound sorts before an event of the same time, so a window includes its start and excludes its end.
              arraySort(
                (tag, place) -> place,
                arrayConcat(
                  arrayMap(t -> 0, _hc_positions),
                  arrayMap(t -> 1, _hc_row_times),
                  arrayMap(t -> 2, _hc_row_times)
                ),
                arrayConcat(
                  arrayMap(t -> t * 2 + 1, _hc_positions),
                  -- Tag 1: 30d start.
                  arrayMap(t -> (t - _hc_window_30d) * 2, _hc_sorted_rows.1),
                  -- Tag 2: end.
                  arrayMap(t -> (t) * 2, _hc_sorted_rows.1)
                )
              ) AS _hc_tags,
              arrayCumSum(tag -> tag = 0, _hc_tags) AS _hc_events_so_far
            FROM _hc_event_arrays AS events
            INNER JOIN _hc_row_arrays AS entities USING (_hc_key_1)
          ),
          -- Each key's arrays in sorted order, so that a window is a range of array indexes.
          _hc_sorted_arrays AS (
            -- A "before" array counts the events before a bound of each entity row, and a "range" runs between two bounds.
            -- A "series" holds the events in order as (position, columns), and a "running" array is the running total of a flag.
            SELECT *,
              arrayFilter((n, tag) -> tag = 1, _hc_events_so_far, _hc_tags) AS _hc_before_30d_start,
              arrayFilter((n, tag) -> tag = 2, _hc_events_so_far, _hc_tags) AS _hc_before_end,
              arraySort(arrayZip(_hc_positions, _hc_all_value_amount, _hc_all_passes_avg_amount_30d)) AS _hc_series_value_amount,
              arrayMap((a, b) -> (a + 1, toUInt64(b - a)), _hc_before_30d_start, _hc_before_end) AS _hc_range_from_30d_start,
              arrayCumSum(_hc_series_value_amount.3) AS _hc_running_passes_avg_amount_30d
            FROM _hc_merged_arrays
          ),
          -- One row for each entity row again, with the aggregates of its ranges. A row whose ranges are all empty is left out.
          _hc_ranges AS (
            SELECT
              _hc_row,
              _hc_events_in_30d,
              _hc_sum_for_avg_amount_30d,
              _hc_n_passes_avg_amount_30d_before_end,
              _hc_n_passes_avg_amount_30d_before_30d_start,
              _hc_any_event
            FROM _hc_sorted_arrays
            -- An "n" column counts the flagged events before a bound, so a window's count is the difference of two of them.
            ARRAY JOIN
              _hc_sorted_rows.2 AS _hc_row,
              arrayMap((a, b) -> b - a, _hc_before_30d_start, _hc_before_end) AS _hc_events_in_30d,
              arrayReduceInRanges(
                'sumIf', _hc_range_from_30d_start, _hc_series_value_amount.2, _hc_series_value_amount.3
              ) AS _hc_sum_for_avg_amount_30d,
              arrayReduceInRanges(
                'sum', arrayMap(n -> (n, 1), _hc_before_end), _hc_running_passes_avg_amount_30d
              ) AS _hc_n_passes_avg_amount_30d_before_end,
              arrayReduceInRanges(
                'sum', arrayMap(n -> (n, 1), _hc_before_30d_start), _hc_running_passes_avg_amount_30d
              ) AS _hc_n_passes_avg_amount_30d_before_30d_start,
              arrayMap((a, b) -> a < b, _hc_before_30d_start, _hc_before_end) AS _hc_any_event
            WHERE _hc_any_event
          ),
          -- The value of each aggregation.
          _hc_results AS (
            SELECT
              _hc_row,
              -- count(), window 30d
              CAST(_hc_events_in_30d AS Nullable(Int64)) AS `_hc_result_orders_30d`,
              -- avg(amount), window 30d, where status = 'paid'
              CAST(
                toFloat64(_hc_sum_for_avg_amount_30d)
                  / nullIf((_hc_n_passes_avg_amount_30d_before_end - _hc_n_passes_avg_amount_30d_before_30d_start), 0) AS Nullable(Float64)
              ) AS `_hc_result_avg_amount_30d`
            FROM _hc_ranges
          )
        SELECT *, 1 AS _hc_found FROM _hc_results
      )
    SELECT
      entity_rows._hc_row AS _hc_row,
      entity_rows.`user_id` AS `user_id`,
      entity_rows.`event_timestamp` AS `event_timestamp`,
      -- user_stats. Its outcome is 0: no row, 1: matched, 2: too old, 3: expired, 4: empty key or time.
      CASE
        WHEN entity_rows.`user_id` IS NULL OR entity_rows.`event_timestamp` IS NULL THEN 4
        WHEN `lookup_1_user_stats`._hc_found = 0 THEN 0
        WHEN toUnixTimestamp64Micro(`lookup_1_user_stats`._hc_time)
          < toUnixTimestamp64Micro(assumeNotNull(entity_rows.`event_timestamp`)) - 1209600000000
          THEN 2
        ELSE 1
      END AS _hc_outcome_1,
      CAST(
        ifNull(if(_hc_outcome_1 = 1, `lookup_1_user_stats`.`sessions_7d`, NULL), CAST('0' AS Int64)) AS Nullable(Int64)
      ) AS `sessions_7d`,
      if(_hc_outcome_1 = 1, `lookup_1_user_stats`.`tier`, NULL) AS `tier`,
      -- user_profile. Its outcome is 0: no row, 1: matched, 2: too old, 3: expired, 4: empty key or time.
      CASE
        WHEN entity_rows.`user_id` IS NULL THEN 4
        WHEN `lookup_2_user_profile`._hc_found = 0 THEN 0
        ELSE 1
      END AS _hc_outcome_2,
      if(_hc_outcome_2 = 1, `lookup_2_user_profile`.`country`, NULL) AS `country`,
      -- orders. Its outcome is 0: no row, 1: matched, 2: too old, 3: expired, 4: empty key or time.
      if(entity_rows.`user_id` IS NULL OR entity_rows.`event_timestamp` IS NULL, 4, `lookup_3_orders`._hc_found) AS _hc_outcome_3,
      if(_hc_outcome_3 = 4, NULL, ifNull(`lookup_3_orders`.`_hc_result_orders_30d`, CAST('0' AS Int64))) AS `orders_30d`,
      CAST(
        ifNull(if(_hc_outcome_3 = 4, NULL, `lookup_3_orders`.`_hc_result_avg_amount_30d`), CAST('0' AS Float64)) AS Nullable(Float64)
      ) AS `avg_amount_30d`
    FROM entity_rows
    ASOF LEFT JOIN `lookup_1_user_stats`
      ON assumeNotNull(entity_rows.`user_id`) = `lookup_1_user_stats`.`user_id`
      AND assumeNotNull(entity_rows.`event_timestamp`) >= `lookup_1_user_stats`._hc_time
    ANY LEFT JOIN `lookup_2_user_profile`
      ON assumeNotNull(entity_rows.`user_id`) = `lookup_2_user_profile`.`user_id`
    ANY LEFT JOIN `lookup_3_orders` ON entity_rows._hc_row = `lookup_3_orders`._hc_row
    SETTINGS join_algorithm = 'hash', join_use_nulls = 0
  )
) AS _hc_result
ORDER BY _hc_result._hc_row;
