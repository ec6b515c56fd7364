import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { stringify } from 'yaml';
import { seeded } from '../support/random.js';
import { onBothStores, openServer, parseExact } from '../support/serving.js';
import { byColumn, exactJson, featuresOfAllTypes, randomValue } from '../support/values.js';

const HOUR = 3_600_000;
const NO_TIME = '1970-01-01T00:00:00.000000Z';
const KEY_TYPES: Record<string, string>[] = [
  { a: 'int64' },
  { a: 'string', b: 'int32' },
  { a: 'date', b: 'bool' },
  { a: 'timestamp', b: 'string' },
];
const FEATURES = featuresOfAllTypes('f_');
const DEFAULTS: Record<string, any> = { f_int64: 7n, f_float32: 0.1, f_strings: ['none'], n: -1n };

function definitions(keys: Record<string, string>) {
  const service = {
    lookups: [
      { from: 't', defaults: { f_int64: 7, f_float32: 0.1, f_strings: ['none'] } },
      { from: 'fixed' },
      { from: 'world' },
      { from: 'e', defaults: { n: -1 } },
    ],
    inputs: { x: 'float64', y: 'float32' },
    derived: {
      ...Object.fromEntries(Object.entries(FEATURES).map(([name, type]) => [`same_${name}`, { type, sql: name }])),
      mixed: { type: 'float64', sql: 'x / f_float64 + y * f_float32' },
      later: { type: 'string', sql: 'toString(mixed)' },
    },
  };
  return stringify(
    {
      entities: { thing: { keys } },
      tables: {
        t: {
          entities: ['thing'],
          timestamp: 'ts',
          created_timestamp: 'made',
          valid_until: 'until',
          lookback: '3h',
          features: FEATURES,
        },
        fixed: { entities: ['thing'], features: { kind: 'string', sizes: 'array<int64>' } },
        world: { entities: [], timestamp: 'ts', features: { rate: 'float64' } },
      },
      events: {
        e: {
          entities: ['thing'],
          timestamp: 'ts',
          columns: { amount: 'int32' },
          aggregations: {
            n: { function: 'count', window: 'all' },
            top: { function: 'max', column: 'amount', window: 'all' },
          },
        },
      },
      feature_services: { lenient: service, strict: { ...service, online_lookback: 'enforce' } },
    },
    { aliasDuplicateObjects: false },
  );
}

onBothStores((kind) => {
  test.each([...KEY_TYPES.keys()])(
    'HTTP, the library, get-online and training agree with brute force (seed %i)',
    async (seed) => {
      const random = seeded(seed);
      const keyTypes = KEY_TYPES[seed]!;
      const { store, call, columns, path } = await openServer(kind, { 'd.yaml': definitions(keyTypes) });
      const base = Date.now();
      const hoursAgo = (hours: number) => new Date(base - hours * HOUR).toISOString().replace('Z', '000Z');
      const rowOf = (types: Record<string, string>, nulls?: number) =>
        Object.fromEntries(Object.entries(types).map(([name, type]) => [name, randomValue(random, type, nulls)]));
      const keys = Array.from({ length: 25 }, () => rowOf(keyTypes, 0));
      const some = (count: number, more: () => object): any[] =>
        Array.from({ length: count }, () => ({ ...keys[random.int(20)], ...more() }));
      const history: Record<string, any[]> = {
        t: some(40, () => ({
          ts: hoursAgo(random.pick([1, 2, 4, 5, 600_000])),
          made: hoursAgo(random.int(2)),
          until: random.pick([null, null, hoursAgo(-1), hoursAgo(0.5), hoursAgo(-2)]),
          ...rowOf(FEATURES),
        })),
        fixed: some(20, () => rowOf({ kind: 'string', sizes: 'array<int64>' })),
        world: [2, 1, 3].map((hours) => ({ ts: hoursAgo(hours), rate: hours })),
        e: some(20, () => ({ ts: hoursAgo(1), amount: randomValue(random, 'int32') })),
      };
      // Rows arrive alternately by push and by write, and ties must be resolved in order of arrival.
      for (const [table, rows] of Object.entries(history)) {
        const half = rows.length >> 1;
        for (const [index, part] of [rows.slice(0, half), rows.slice(half)].entries()) {
          if ((index + seed) % 2 === 0) await store.write({ table, input: part });
          else {
            const body = exactJson({ push_source_name: table, to: 'online_and_offline', df: byColumn(part) });
            expect(await call('/push', body)).toMatchObject({ status: 200 });
          }
        }
      }
      const end = hoursAgo(0);
      await store.materialize({ end });

      const entities: any[] = [...keys, keys[0], { ...keys[0], a: null }].map((key) => ({
        ...key,
        ...rowOf({ x: 'float64', y: 'float32' }),
      }));
      const rowsOf = (table: string, entity: any) =>
        history[table]!.filter((row) => Object.keys(keyTypes).every((name) => row[name] === entity[name]));
      function bruteForce(entity: any, at: number, enforce: boolean) {
        const rank = (row: any) => row.ts + row.made;
        const row = rowsOf('t', entity).reduce(
          (best, next) => (best && rank(best) > rank(next) ? best : next),
          undefined,
        );
        const found = row && !(row.until && row.until <= hoursAgo(at));
        const old = found && row.ts < hoursAgo(at + 3);
        const cell = (name: string, value: any, status: string | false, time: string) => [
          name,
          [
            value ?? DEFAULTS[name] ?? null,
            status || (value === null ? 'NULL_VALUE' : 'PRESENT'),
            status === 'NOT_FOUND' ? NO_TIME : time,
          ],
        ];
        const [fixed, events] = [rowsOf('fixed', entity).at(-1), rowsOf('e', entity)];
        const amounts = events.map(({ amount }) => amount).filter((amount) => amount !== null);
        return Object.fromEntries([
          ...Object.keys(FEATURES).map((name) =>
            cell(
              name,
              found && !(old && enforce) ? row[name] : null,
              found ? old && 'OUTSIDE_MAX_AGE' : 'NOT_FOUND',
              row?.ts,
            ),
          ),
          ...['kind', 'sizes'].map((name) => cell(name, fixed?.[name] ?? null, !fixed && 'NOT_FOUND', NO_TIME)),
          cell('rate', 1, false, hoursAgo(1)),
          entity.a === null
            ? cell('n', null, 'NOT_FOUND', NO_TIME)
            : cell('n', BigInt(events.length), false, events.length > 0 ? end : NO_TIME),
          cell('top', amounts.length > 0 ? Math.max(...amounts) : null, events.length === 0 && 'NOT_FOUND', end),
        ]);
      }

      // At the second clock some rows are exactly as old as the lookback, and some end exactly then.
      for (const [service, at] of [
        ['lenient', 0],
        ['strict', 0],
        ['strict', -1],
      ] as const) {
        const { columns: got } = await store.getOnlineFeatures({ service, entities, at: hoursAgo(at) });
        const cells = entities.map((_, row) =>
          Object.fromEntries(
            got.map((one) => [one.name, [one.values[row], one.statuses[row], one.eventTimestamps[row]]]),
          ),
        );
        expect(cells).toMatchObject(entities.map((entity) => bruteForce(entity, at, service === 'strict')));
        const values = Object.fromEntries(got.map(({ name, values }) => [name, values]));
        expect(values).toEqual(byColumn(await store.getOnline({ service, entities, at: hoursAgo(at) }).toArray()));
        if (service !== 'strict') continue;
        const labels = entities.map((entity) => ({ ...entity, event_timestamp: hoursAgo(at) }));
        const { event_timestamp: _, ...trained } = byColumn(
          await store.getHistorical({ service, entities: labels }).toArray(),
        );
        expect(values).toEqual(trained);
      }

      await store.getOnline({ service: 'lenient', entities }).toFile(path('out.jsonl'));
      const printed = byColumn(readFileSync(path('out.jsonl'), 'utf8').trimEnd().split('\n').map(parseExact));
      // JSON Lines writes a whole float with no point, so a large one was parsed as an integer.
      const asFloat = (value: any): any =>
        Array.isArray(value) ? value.map(asFloat) : typeof value === 'bigint' ? Number(value) : value;
      for (const name of Object.keys(printed))
        if (/float|^(x|y|mixed|rate)$/.test(name)) printed[name] = asFloat(printed[name]);
      const served = await columns(exactJson({ feature_service: 'lenient', entities: byColumn(entities) }));
      expect(Object.fromEntries(Object.entries(served).map(([name, { values }]) => [name, values]))).toEqual(printed);
    },
  );
});
