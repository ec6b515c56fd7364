import { aggregate } from '../../engine/aggregate.js';
import type { Engine } from '../../engine/engine.js';
import type { RangeDistribution, Tally } from '../../registry/train-distributions.js';
import { ROW, storedName, subquery } from '../../sql/relation.js';
import { identifier, list, type Sql, sql } from '../../sql/sql.js';
import { positionOf } from '../../values/number-line.js';
import { floatLiteral } from '../../values/types/floats.js';
import { asNumber, itemsOf } from '../../values/value.js';
import type { Typed } from '../../values/value-type.js';

const DECILES = sql`0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9`;
/** Exact deciles hold every value in memory, so those of a larger train part come from at most about this many rows. */
const SAMPLE_ROWS = 100_000;
/** A scan holds a state for each of its features, so a very wide service takes several. */
const FEATURES_AT_ONCE = 100;

type Binned = Pick<RangeDistribution, 'name' | 'type' | 'edges'>;

/** Runs one aggregate for each feature, which gives a list of numbers. A position is NaN where the feature is null. */
async function scan<Feature extends Typed>(
  engine: Engine,
  from: Sql,
  features: readonly Feature[],
  select: (position: Sql, isNull: Sql, feature: Feature) => Sql,
): Promise<number[][]> {
  const results: number[][] = [];
  for (let first = 0; first < features.length; first += FEATURES_AT_ONCE) {
    const some = features.slice(first, first + FEATURES_AT_ONCE);
    // Naming each position once keeps the statement short. Analysing it is most of the work for a small train part.
    const columns = some.map(({ name, type }, index) => {
      const column = identifier(storedName(name));
      return sql`if(${column} IS NULL AS _hc_null_${index}, nan, ${positionOf(column, type)}) AS _hc_at_${index}, _hc_null_${index}`;
    });
    const selects = some.map((feature, index) => select(sql`_hc_at_${index}`, sql`_hc_null_${index}`, feature));
    const found = await aggregate(engine, subquery(sql`SELECT ${list(columns, ',\n')} FROM ${from}`), selects);
    results.push(...found.map((result) => itemsOf(result).map(asNumber)));
  }
  return results;
}

/** Counts the rows in each bin of each feature. */
export async function tallyRanges(engine: Engine, from: Sql, features: readonly Binned[]): Promise<Tally[]> {
  // Comparing a column with each edge is vectorized, and so much faster than finding each row's bin.
  const results = await scan(engine, from, features, (position, isNull, { edges }) => {
    const upTo = edges.map((edge, index) =>
      edge === edges[index + 1] ? sql`< ${floatLiteral(edge)}` : sql`<= ${floatLiteral(edge)}`,
    );
    const running = [...upTo, sql`<= inf`].map((bound) => sql`countIf(${position} ${bound})`);
    return sql`[${list([...running, sql`countIf(NOT ${isNull})`, sql`count()`])}]`;
  });
  return results.map((running) => {
    const counts = running.map((total, index) => total - (running[index - 1] ?? 0));
    return { nulls: counts.at(-1) ?? 0, counts: counts.slice(0, -1) };
  });
}

/** The deciles of the finite values, interpolated as NumPy's default does. A repeated one is kept twice. */
async function findEdges(engine: Engine, from: Sql, features: readonly Typed[]): Promise<number[][]> {
  const deciles = await scan(
    engine,
    from,
    features,
    (position) => sql`quantilesExactInclusiveIf(${DECILES})(${position}, isFinite(${position}))`,
  );
  return deciles.map((all) =>
    all
      .filter(Number.isFinite)
      .sort((a, b) => a - b)
      .filter((edge, index, edges) => edge !== edges[index - 2]),
  );
}

/** Takes two scans for all the features together: one for the edges, and one that counts every row. */
export async function measureRanges(
  engine: Engine,
  { from, rows }: { readonly from: Sql; readonly rows: number },
  features: readonly Typed[],
): Promise<RangeDistribution[]> {
  const measure = async (some: readonly Typed[], sample: Sql): Promise<RangeDistribution[]> => {
    const edges = await findEdges(engine, sample, some);
    const binned = some.map(({ name, type }, index) => ({ name, type, edges: edges[index] ?? [] }));
    const tallies = await tallyRanges(engine, from, binned);
    return binned.map((feature, index) => ({ ...feature, nulls: 0, counts: [], ...tallies[index] }));
  };
  const step = Math.ceil(rows / SAMPLE_ROWS);
  if (step <= 1) return measure(features, from);
  // The sample depends only on the rows' places, so the same fit finds the same edges.
  const sampled = await measure(features, subquery(sql`SELECT * FROM ${from} WHERE intHash64(${ROW}) % ${step} = 0`));
  // The sample holds too little of a feature that is nearly always null. All its values fit in memory instead.
  const sparse = sampled.filter(({ nulls }) => nulls < rows && rows - nulls <= SAMPLE_ROWS / 10);
  const exact = await measure(sparse, from);
  return sampled.map((feature) => exact.find(({ name }) => name === feature.name) ?? feature);
}
