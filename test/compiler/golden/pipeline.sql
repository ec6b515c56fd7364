SELECT * FROM (
  WITH
    -- The rows to encode. Each later layer adds the values that need only the layers before it.
    _hc_layer_0 AS (SELECT * FROM retrieved),
    _hc_layer_1 AS (
      SELECT
        *,
        `tier` AS _hc_v0,
        `sessions_7d` AS _hc_v1,
        `orders_30d` AS _hc_v2,
        `avg_amount_30d` AS _hc_v3
      FROM _hc_layer_0
    ),
    _hc_layer_2 AS (
      SELECT
        *,
        toUInt32(
          if(
            _hc_v0 IS NULL, 3,
            transform(assumeNotNull(_hc_v0), CAST(['free', 'plus', 'pro'] AS Array(String)), range(toUInt32(3)), toUInt32(3))
          )
        ) AS _hc_v4
      FROM _hc_layer_1
    ),
    _hc_layer_3 AS (
      SELECT
        *,
        toFloat64(_hc_v4) AS _hc_v5
      FROM _hc_layer_2
    ),
    _hc_layer_4 AS (
      SELECT
        *,
        ifNull(toFloat64(_hc_v5), nan) AS _hc_v6
      FROM _hc_layer_3
    ),
    _hc_layer_5 AS (
      SELECT
        *,
        toInt32(_hc_v6) AS _hc_v7
      FROM _hc_layer_4
    ),
    _hc_layer_6 AS (
      SELECT
        *,
        arrayMap(slot -> toFloat64(slot = _hc_v7), range(2)) AS _hc_v10
      FROM _hc_layer_5
    ),
    _hc_layer_7 AS (
      SELECT
        *,
        arrayConcat(
          [ifNull(toFloat64(_hc_v1), nan)], [ifNull(toFloat64(_hc_v2), nan)], [ifNull(toFloat64(_hc_v3), nan)], _hc_v10
        ) AS _hc_v13
      FROM _hc_layer_6
    ),
    _hc_layer_8 AS (
      SELECT
        *,
        arrayMap(
          (value, slot) -> (value - 0.0) * CAST([0.5, 1.0, 0.0625, 2.0, 2.5] AS Array(Float64))[slot + 1] + 0.0, _hc_v13,
          CAST(range(5) AS Array(Int32))
        ) AS _hc_v14
      FROM _hc_layer_7
    )
  SELECT
    * EXCEPT ('^_hc_v[0-9]+$'),
    _hc_v5 AS `tier_index`,
    _hc_v10 AS `tier_vector`,
    _hc_v13 AS `assembled`,
    _hc_v14 AS `features`
  FROM _hc_layer_8
  WHERE true
)
