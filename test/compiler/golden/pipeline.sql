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
        [if(_hc_v7 = 0, 1.0, 0.0), if(_hc_v7 = 1, 1.0, 0.0)] AS _hc_v10,
        [
          ifNull(toFloat64(_hc_v1), nan), ifNull(toFloat64(_hc_v2), nan), ifNull(toFloat64(_hc_v3), nan), if(_hc_v7 = 0, 1.0, 0.0),
          if(_hc_v7 = 1, 1.0, 0.0)
        ] AS _hc_v13,
        [
          (ifNull(toFloat64(_hc_v1), nan) - 0.0) * 0.5 + 0.0, (ifNull(toFloat64(_hc_v2), nan) - 0.0) * 1.0 + 0.0,
          (ifNull(toFloat64(_hc_v3), nan) - 0.0) * 0.0625 + 0.0, if(_hc_v7 = 0, 2.0, 0.0), if(_hc_v7 = 1, 2.5, 0.0)
        ] AS _hc_v14
      FROM _hc_layer_5
    )
  SELECT
    * EXCEPT ('^_hc_v[0-9]+$'),
    _hc_v5 AS `tier_index`,
    _hc_v10 AS `tier_vector`,
    _hc_v13 AS `assembled`,
    _hc_v14 AS `features`
  FROM _hc_layer_6
  WHERE true
)
