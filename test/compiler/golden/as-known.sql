-- The features of fraud for each entity row, as of that row's time.
-- Input: a table of entity rows, numbered in the order to return them:
--   CREATE TEMPORARY TABLE entities (_hc_row UInt64, `card_id` Nullable(Int64), `event_timestamp` Nullable(DateTime64(6, 'UTC')))
SELECT
  _hc_result.`card_id` AS `card_id`,
  _hc_result.`event_timestamp` AS `event_timestamp`,
  _hc_result.`spend_7d` AS `spend_7d`,
  _hc_result.`shops_30d` AS `shops_30d`,
  _hc_result.`last_shop` AS `last_shop`
FROM (
  WITH
    -- The caller's rows.
    entity_rows AS (
      SELECT * FROM entities
    ),
    -- payments: its aggregations as known at event_timestamp, for the entity rows with events in a window.
    `lookup_1_payments` AS (
      WITH
        -- Constants. The CTEs count time in microseconds, shifted so that no time is negative.
        288230376151711744 AS _hc_time_shift,
        1152921504606846976 AS _hc_window_all,
        604800000000 AS _hc_window_7d,
        2592000000000 AS _hc_window_30d,
        -- The key and time of each entity row that has both.
        _hc_entity_times AS (
          SELECT
            assumeNotNull(entity_rows.`card_id`) AS _hc_key_1,
            _hc_row,
            toUnixTimestamp64Micro(assumeNotNull(entity_rows.`event_timestamp`)) + _hc_time_shift AS _hc_at
          FROM entity_rows
          WHERE NOT (entity_rows.`card_id` IS NULL OR entity_rows.`event_timestamp` IS NULL)
        ),
        -- The keys with many events. They get an interval tree in the "busy" CTEs, and the others go through the "quiet" CTEs.
        _hc_busy_keys AS (
          SELECT `card_id`
          FROM `hindcast_bank`.`offline_payments`
          WHERE (`card_id`) IN (SELECT assumeNotNull(entity_rows.`card_id`) FROM entity_rows)
          GROUP BY `card_id`
          HAVING count() > 256
        ),
        -- The copies of each event id, ranked. A later copy may have another key, so keys are filtered only after the ranking.
        _hc_quiet_ranked_copies AS (
          SELECT `card_id`, `payment_id`, `amount`, `shop`, _hc_time, _hc_created, _hc_sequence,
            leadInFrame(toNullable(_hc_created)) OVER (
              PARTITION BY `payment_id` ORDER BY _hc_created, _hc_sequence ROWS BETWEEN CURRENT ROW AND 1 FOLLOWING
            ) AS _hc_next
          FROM `hindcast_bank`.`offline_payments`
          WHERE (
            (`card_id`) IN (SELECT assumeNotNull(entity_rows.`card_id`) FROM entity_rows)
              AND (`card_id`) NOT IN (SELECT `card_id` FROM _hc_busy_keys)
          )
            OR `payment_id` IN (
              SELECT `payment_id` FROM `hindcast_bank`.`offline_payments`
              WHERE (`card_id`) IN (SELECT assumeNotNull(entity_rows.`card_id`) FROM entity_rows)
                AND (`card_id`) NOT IN (SELECT `card_id` FROM _hc_busy_keys)
            )
        ),
        -- The log's events, with the columns that an aggregation can read.
        _hc_quiet_log AS (
          SELECT `card_id`, `payment_id`, `amount`, `shop`, _hc_time, _hc_created, _hc_sequence, _hc_time AS `paid_at`,
            _hc_created AS `stored_at`, if(`payment_id` IS NULL, NULL, _hc_next) AS _hc_replaced
          FROM _hc_quiet_ranked_copies
          WHERE (`card_id`) IN (SELECT assumeNotNull(entity_rows.`card_id`) FROM entity_rows)
            AND (`card_id`) NOT IN (SELECT `card_id` FROM _hc_busy_keys)
        ),
        -- Each event's key, time and values, with flags for the aggregations that include it.
        _hc_quiet_events AS (
          SELECT
            `card_id` AS _hc_key_1,
            toUnixTimestamp64Micro(_hc_time) + _hc_time_shift AS _hc_event_time,
            greatest(_hc_event_time, toUnixTimestamp64Micro(_hc_created) + _hc_time_shift - 1) AS _hc_alive_after,
            least(
              _hc_event_time + _hc_window_all,
              ifNull(toUnixTimestamp64Micro(_hc_replaced) + _hc_time_shift - 1, _hc_event_time + _hc_window_all)
            ) AS _hc_alive_until_all,
            least(
              _hc_event_time + _hc_window_7d,
              ifNull(toUnixTimestamp64Micro(_hc_replaced) + _hc_time_shift - 1, _hc_event_time + _hc_window_7d)
            ) AS _hc_alive_until_7d,
            toUInt8(`amount` IS NOT NULL) AS _hc_has_amount,
            ifNull(if(isNaN(`amount`), nan, toFloat64(`amount`) + 0), 0) AS _hc_value_amount,
            least(
              _hc_event_time + _hc_window_30d,
              ifNull(toUnixTimestamp64Micro(_hc_replaced) + _hc_time_shift - 1, _hc_event_time + _hc_window_30d)
            ) AS _hc_alive_until_30d,
            toUInt8(`shop` IS NOT NULL) AS _hc_has_shop,
            assumeNotNull(`shop`) AS _hc_value_shop
          FROM _hc_quiet_log
        ),
        -- For each entity row, the aggregates of the events that are alive at its time.
        _hc_quiet_totals AS (
          SELECT
            _hc_row,
            arrayReduce(
              'sum', arraySort(groupArrayIf(_hc_value_amount, _hc_has_amount AND _hc_at <= _hc_alive_until_7d))
            ) AS _hc_sum_for_spend_7d,
            countIf(_hc_has_amount AND _hc_at <= _hc_alive_until_7d) AS _hc_count_for_spend_7d,
            uniqExactIf(_hc_value_shop, _hc_has_shop AND _hc_at <= _hc_alive_until_30d) AS _hc_distinct_for_shops_30d,
            countIf(_hc_has_shop AND _hc_at <= _hc_alive_until_all) AS _hc_count_for_last_shop,
            maxIf((_hc_event_time, _hc_value_shop), _hc_has_shop AND _hc_at <= _hc_alive_until_all).2 AS _hc_max_for_last_shop
          FROM _hc_quiet_events AS events
          INNER JOIN _hc_entity_times AS entities USING (_hc_key_1)
          WHERE _hc_alive_after < _hc_at AND _hc_at <= _hc_alive_until_all
          GROUP BY _hc_row
        ),
        -- The value of each aggregation.
        _hc_quiet_results AS (
          SELECT
            _hc_row,
            -- sum(amount), window 7d
            CAST(if(_hc_count_for_spend_7d > 0, _hc_sum_for_spend_7d, NULL) AS Nullable(Float64)) AS `_hc_result_spend_7d`,
            -- count_distinct(shop), window 30d
            CAST(_hc_distinct_for_shops_30d AS Nullable(Int64)) AS `_hc_result_shops_30d`,
            -- last(shop), window all
            CAST(if(_hc_count_for_last_shop > 0, _hc_max_for_last_shop, NULL) AS Nullable(String)) AS `_hc_result_last_shop`
          FROM _hc_quiet_totals
        ),
        -- The copies of each event id, ranked. A later copy may have another key, so keys are filtered only after the ranking.
        _hc_busy_ranked_copies AS (
          SELECT `card_id`, `payment_id`, `amount`, `shop`, _hc_time, _hc_created, _hc_sequence,
            leadInFrame(toNullable(_hc_created)) OVER (
              PARTITION BY `payment_id` ORDER BY _hc_created, _hc_sequence ROWS BETWEEN CURRENT ROW AND 1 FOLLOWING
            ) AS _hc_next
          FROM `hindcast_bank`.`offline_payments`
          WHERE (
            (`card_id`) IN (SELECT assumeNotNull(entity_rows.`card_id`) FROM entity_rows)
              AND (`card_id`) IN (SELECT `card_id` FROM _hc_busy_keys)
          )
            OR `payment_id` IN (
              SELECT `payment_id` FROM `hindcast_bank`.`offline_payments`
              WHERE (`card_id`) IN (SELECT assumeNotNull(entity_rows.`card_id`) FROM entity_rows)
                AND (`card_id`) IN (SELECT `card_id` FROM _hc_busy_keys)
            )
        ),
        -- The log's events, with the columns that an aggregation can read.
        _hc_busy_log AS (
          SELECT `card_id`, `payment_id`, `amount`, `shop`, _hc_time, _hc_created, _hc_sequence, _hc_time AS `paid_at`,
            _hc_created AS `stored_at`, if(`payment_id` IS NULL, NULL, _hc_next) AS _hc_replaced
          FROM _hc_busy_ranked_copies
          WHERE (`card_id`) IN (SELECT assumeNotNull(entity_rows.`card_id`) FROM entity_rows)
            AND (`card_id`) IN (SELECT `card_id` FROM _hc_busy_keys)
        ),
        -- Each event's key, time and values, with flags for the aggregations that include it.
        _hc_busy_events AS (
          SELECT
            `card_id` AS _hc_key_1,
            toUnixTimestamp64Micro(_hc_time) + _hc_time_shift AS _hc_event_time,
            toUInt8(`amount` IS NOT NULL) AS _hc_has_amount,
            ifNull(if(isNaN(`amount`), nan, toFloat64(`amount`) + 0), 0) AS _hc_value_amount,
            greatest(_hc_event_time, toUnixTimestamp64Micro(_hc_created) + _hc_time_shift - 1) AS _hc_alive_after,
            least(
              _hc_event_time + _hc_window_7d,
              ifNull(toUnixTimestamp64Micro(_hc_replaced) + _hc_time_shift - 1, _hc_event_time + _hc_window_7d)
            ) AS _hc_alive_until_7d,
            toUInt8(`shop` IS NOT NULL) AS _hc_has_shop,
            least(
              _hc_event_time + _hc_window_30d,
              ifNull(toUnixTimestamp64Micro(_hc_replaced) + _hc_time_shift - 1, _hc_event_time + _hc_window_30d)
            ) AS _hc_alive_until_30d,
            assumeNotNull(`shop`) AS _hc_value_shop,
            greatest(_hc_alive_after, max(_hc_alive_until_30d) OVER (
              PARTITION BY _hc_key_1, _hc_has_shop, _hc_value_shop
              ORDER BY _hc_alive_after ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING
            )) AS _hc_alive_after_shops_30d,
            least(
              _hc_event_time + _hc_window_all,
              ifNull(toUnixTimestamp64Micro(_hc_replaced) + _hc_time_shift - 1, _hc_event_time + _hc_window_all)
            ) AS _hc_alive_until_all
          FROM _hc_busy_log
        ),
        -- One row for each lifetime of an event, as (track, after, last, whole). A track holds the lifetimes for one window.
        -- _hc_half places the lifetime in the interval tree: it is the length of each half of the node whose middle it spans.
        -- A whole track is not split into levels: its one node has all of time in its left half.
        _hc_busy_lifetimes AS (
          SELECT *,
            _hc_lifetime,
            _hc_lifetime.1 AS _hc_track,
            toInt64(if(_hc_lifetime.4, bitShiftLeft(toInt64(1), 61), roundToExp2(bitXor(_hc_lifetime.2, _hc_lifetime.3)))) AS _hc_half
          FROM _hc_busy_events
          ARRAY JOIN [
            (1, _hc_alive_after, _hc_alive_until_7d, 0),
            (2, _hc_alive_after_shops_30d, _hc_alive_until_30d, 0),
            (3, _hc_alive_after, _hc_alive_until_all, 0)
          ] AS _hc_lifetime
          WHERE _hc_lifetime.2 < _hc_lifetime.3
        ),
        -- One row for each of the two ends of a lifetime.
        _hc_busy_lifetime_ends AS (
          SELECT *, arrayJoin([_hc_lifetime.2, _hc_lifetime.3]) AS _hc_end, _hc_end = _hc_lifetime.2 AS _hc_begins
          FROM _hc_busy_lifetimes
        ),
        -- Each key's events, gathered into arrays.
        _hc_busy_event_arrays AS (
          SELECT
            _hc_key_1, _hc_track, _hc_half,
            groupArray(_hc_end) AS _hc_positions,
            groupArray(materialize(_hc_value_amount)) AS _hc_all_value_amount,
            groupArray(materialize(_hc_has_amount)) AS _hc_all_has_amount,
            groupArray(materialize(_hc_has_shop)) AS _hc_all_has_shop,
            groupArray(materialize(_hc_value_shop)) AS _hc_all_value_shop,
            groupArray(materialize(_hc_event_time)) AS _hc_all_event_time
          FROM _hc_busy_lifetime_ends
          GROUP BY _hc_key_1, _hc_track, _hc_half
        ),
        -- Each key's entity rows, gathered into arrays.
        _hc_busy_row_arrays AS (
          SELECT _hc_key_1, groupArray(_hc_at) AS _hc_row_times, groupArray(_hc_row) AS _hc_rows
          FROM _hc_entity_times
          GROUP BY _hc_key_1
        ),
        -- The order of each key's events and window bounds. This is a CTE of its own because ClickHouse copies an alias's whole
        -- expression to each use in the same SELECT, which with hundreds of windows takes gigabytes.
        _hc_busy_merged_arrays AS (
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
                -- Tag 1: start.
                arrayMap(t -> (if(bitAnd(t, _hc_half) = 0, bitAnd(t, -_hc_half), t)) * 2, _hc_sorted_rows.1),
                -- Tag 2: end.
                arrayMap(t -> (if(bitAnd(t, _hc_half) = 0, t, bitAnd(t, -_hc_half) + _hc_half)) * 2, _hc_sorted_rows.1)
              )
            ) AS _hc_tags,
            arrayCumSum(tag -> tag = 0, _hc_tags) AS _hc_events_so_far
          FROM _hc_busy_event_arrays AS events
          INNER JOIN _hc_busy_row_arrays AS entities USING (_hc_key_1)
        ),
        -- Each key's arrays in sorted order, so that a window is a range of array indexes.
        _hc_busy_sorted_arrays AS (
          -- A "before" array counts the events before a bound of each entity row, and a "range" runs between two bounds.
          -- A "series" holds the events in order as (position, columns), and a "running" array is the running total of a flag.
          SELECT *,
            arrayFilter((n, tag) -> tag = 1, _hc_events_so_far, _hc_tags) AS _hc_before_start,
            arrayFilter((n, tag) -> tag = 2, _hc_events_so_far, _hc_tags) AS _hc_before_end,
            arraySort(arrayZip(_hc_positions, _hc_all_value_amount, _hc_all_has_amount)) AS _hc_series_value_amount,
            arrayCumSum(_hc_series_value_amount.3) AS _hc_running_has_amount,
            arrayMap((a, b) -> (a + 1, toUInt64(b - a)), _hc_before_start, _hc_before_end) AS _hc_range_from_start,
            arraySort(arrayZip(_hc_positions, _hc_all_has_shop)) AS _hc_series_has_shop,
            arrayCumSum(_hc_series_has_shop.2) AS _hc_running_has_shop,
            arraySort(arrayZip(_hc_positions, _hc_all_value_shop, _hc_all_has_shop, _hc_all_event_time)) AS _hc_series_value_shop,
            arrayCumSum(_hc_series_value_shop.3) AS _hc_running_has_shop_2
          FROM _hc_busy_merged_arrays
        ),
        -- One row for each entity row again, with the aggregates of its ranges. A row whose ranges are all empty is left out.
        _hc_busy_ranges AS (
          SELECT
            _hc_row,
            _hc_track,
            _hc_half,
            _hc_n_has_amount_before_end,
            _hc_n_has_amount_before_start,
            _hc_part_sum_for_spend_7d,
            _hc_n_has_shop_before_end,
            _hc_n_has_shop_before_start,
            _hc_n_has_shop_before_end_2,
            _hc_n_has_shop_before_start_2,
            _hc_part_max_for_last_shop,
            _hc_any_event
          FROM _hc_busy_sorted_arrays
          -- An "n" column counts the flagged events before a bound, so a window's count is the difference of two of them.
          ARRAY JOIN
            _hc_sorted_rows.2 AS _hc_row,
            arrayReduceInRanges('sum', arrayMap(n -> (n, 1), _hc_before_end), _hc_running_has_amount) AS _hc_n_has_amount_before_end,
            arrayReduceInRanges('sum', arrayMap(n -> (n, 1), _hc_before_start), _hc_running_has_amount) AS _hc_n_has_amount_before_start,
            arrayReduceInRanges(
              'sumIf', _hc_range_from_start, _hc_series_value_amount.2, _hc_series_value_amount.3
            ) AS _hc_part_sum_for_spend_7d,
            arrayReduceInRanges('sum', arrayMap(n -> (n, 1), _hc_before_end), _hc_running_has_shop) AS _hc_n_has_shop_before_end,
            arrayReduceInRanges('sum', arrayMap(n -> (n, 1), _hc_before_start), _hc_running_has_shop) AS _hc_n_has_shop_before_start,
            arrayReduceInRanges('sum', arrayMap(n -> (n, 1), _hc_before_end), _hc_running_has_shop_2) AS _hc_n_has_shop_before_end_2,
            arrayReduceInRanges('sum', arrayMap(n -> (n, 1), _hc_before_start), _hc_running_has_shop_2) AS _hc_n_has_shop_before_start_2,
            arrayReduceInRanges(
              'maxIf', _hc_range_from_start, arrayZip(_hc_series_value_shop.4, _hc_series_value_shop.2), _hc_series_value_shop.3
            ) AS _hc_part_max_for_last_shop,
            arrayMap((a, b) -> a < b, _hc_before_start, _hc_before_end) AS _hc_any_event
          WHERE _hc_any_event
        ),
        -- For each entity row, the aggregates of all levels of the interval tree, combined.
        _hc_busy_totals AS (
          SELECT
            _hc_row,
            arrayReduce(
              'sum',
              arraySort(
                groupArrayIf(_hc_part_sum_for_spend_7d, _hc_track = 1 AND (_hc_n_has_amount_before_end - _hc_n_has_amount_before_start) > 0)
              )
            ) AS _hc_sum_for_spend_7d,
            sumIf((_hc_n_has_amount_before_end - _hc_n_has_amount_before_start), _hc_track = 1) AS _hc_count_for_spend_7d,
            sumIf((_hc_n_has_shop_before_end - _hc_n_has_shop_before_start), _hc_track = 2) AS _hc_distinct_for_shops_30d,
            sumIf((_hc_n_has_shop_before_end_2 - _hc_n_has_shop_before_start_2), _hc_track = 3) AS _hc_count_for_last_shop,
            maxIf(
              _hc_part_max_for_last_shop, _hc_track = 3 AND (_hc_n_has_shop_before_end_2 - _hc_n_has_shop_before_start_2) > 0
            ).2 AS _hc_max_for_last_shop
          FROM _hc_busy_ranges
          GROUP BY _hc_row
        ),
        -- The value of each aggregation.
        _hc_busy_results AS (
          SELECT
            _hc_row,
            -- sum(amount), window 7d
            CAST(if(_hc_count_for_spend_7d > 0, _hc_sum_for_spend_7d, NULL) AS Nullable(Float64)) AS `_hc_result_spend_7d`,
            -- count_distinct(shop), window 30d
            CAST(_hc_distinct_for_shops_30d AS Nullable(Int64)) AS `_hc_result_shops_30d`,
            -- last(shop), window all
            CAST(if(_hc_count_for_last_shop > 0, _hc_max_for_last_shop, NULL) AS Nullable(String)) AS `_hc_result_last_shop`
          FROM _hc_busy_totals
        ),
        -- The results for all keys.
        _hc_results AS (
          SELECT * FROM _hc_quiet_results
          UNION ALL
          SELECT * FROM _hc_busy_results
        )
      SELECT *, 1 AS _hc_found FROM _hc_results
    )
  SELECT
    entity_rows._hc_row AS _hc_row,
    entity_rows.`card_id` AS `card_id`,
    entity_rows.`event_timestamp` AS `event_timestamp`,
    -- payments. Its outcome is 0: no row, 1: matched, 2: too old, 3: expired, 4: empty key or time.
    if(entity_rows.`card_id` IS NULL OR entity_rows.`event_timestamp` IS NULL, 4, `lookup_1_payments`._hc_found) AS _hc_outcome_1,
    if(_hc_outcome_1 = 4, NULL, `lookup_1_payments`.`_hc_result_spend_7d`) AS `spend_7d`,
    if(_hc_outcome_1 = 4, NULL, ifNull(`lookup_1_payments`.`_hc_result_shops_30d`, CAST('0' AS Int64))) AS `shops_30d`,
    if(_hc_outcome_1 = 4, NULL, `lookup_1_payments`.`_hc_result_last_shop`) AS `last_shop`
  FROM entity_rows
  ANY LEFT JOIN `lookup_1_payments` ON entity_rows._hc_row = `lookup_1_payments`._hc_row
  SETTINGS join_algorithm = 'hash', join_use_nulls = 0
) AS _hc_result
ORDER BY _hc_result._hc_row;
