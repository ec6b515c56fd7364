import { expect, onTestFinished, test } from 'vitest';
import { FeatureStore } from '../../src/index.js';
import { lines } from '../support/repo.js';
import { entity, fields, file, importDump, reads, service, view } from './dumps.js';

test.each([
  [undefined, undefined],
  ['0s', undefined],
  ['86400s', '1d'],
  ['1.500s', '1500ms'],
])('the ttl %s is the lookback %s', async (ttl, lookback) => {
  expect((await importDump({ featureViews: [view('v', { ttl })] })).yaml.tables.v.lookback).toBe(lookback);
});

test("a key's type comes from the entity or its views, but not from a label view", async () => {
  const keyed = (name: string, key: string, type: string) =>
    view(name, { entities: [key], entityColumns: fields({ [`${key}_id`]: type }) });
  const { yaml, todo } = await importDump({
    entities: [
      entity('own', { valueType: 'BYTES' }),
      ...['wide', 'mixed', 'unused', '__dummy'].map((name) => entity(name)),
    ],
    featureViews: [
      ...[keyed('a', 'wide', 'INT32'), keyed('b', 'wide', 'INT64'), keyed('c', 'mixed', 'INT64')],
      ...[keyed('d', 'mixed', 'STRING'), keyed('global', '__dummy', 'STRING')],
    ],
    labelViews: [{ spec: { ...keyed('labels', 'wide', 'STRING').spec, source: file('rows.csv') } }],
  });
  expect(Object.assign({}, ...Object.values<any>(yaml.entities).map(({ keys }) => keys))).toEqual({
    own_id: 'bytes',
    wide_id: 'int64',
    mixed_id: 'string',
    unused_id: 'string',
  });
  expect(todo).toMatch(/"mixed_id".*int64 and string.*\n.*"unused_id".*no type/);
  expect(yaml.tables.global.entities).toEqual([]);
});

test('a feature of an unknown type is listed, and so is its absence from a service', async () => {
  const features = fields({ a: 'FLOAT_SET', b: 'STRUCT_LIST', c: 'QUATERNION', d: 'NULL' });
  const { yaml, todo, differs } = await importDump({
    featureViews: [view('v', { features })],
    featureServices: [service('s', reads('v', ['a', 'c']))],
  });
  expect(yaml.tables.v.features).toEqual({ a: 'array<float32>', b: 'json' });
  expect(differs).toContain('"a" is a set');
  expect(todo).toMatch(/"c" is left out.*\n"d" is left out.*\nv:c is left out/);
});

test('names that Hindcast refuses are changed, and still read the same columns', async () => {
  const features = fields({ 'a-b': 'INT64', a_b: 'INT64', _hc_x: 'INT64', '7d': 'INT64', ts: 'UNIX_TIMESTAMP' });
  const { dir, project } = await importDump(
    {
      project: '1 shop',
      entities: [entity('a user', { joinKey: 'NaN', valueType: 'INT64' })],
      featureViews: [
        view('7-day', {
          entities: ['a user'],
          features,
          batchSource: file('rows.csv', { fieldMapping: { Who: 'NaN', Week: '7d' } }),
        }),
      ],
      featureServices: [
        service(
          '2nd',
          reads(
            '7-day',
            features.map(({ name }) => name),
          ),
        ),
      ],
    },
    { 'rows.csv': lines('Who,ts,a-b,a_b,_hc_x,Week', '1,2025-03-01,1,2,3,4') },
  );
  expect(project).toBe('project_1_shop');
  const store = await FeatureStore.open(dir);
  onTestFinished(() => store.close());
  await store.apply();
  const entities = [{ NaN: 1, event_timestamp: '2025-03-02' }];
  expect(await store.getHistorical({ service: 'service_2nd', entities }).toArray()).toMatchObject([
    { a_b_2: 1n, a_b: 2n, hc_x: 3n, feature_7d: 4n, ts_2: '2025-03-01T00:00:00.000000Z' },
  ]);
});

test('a service has full names only where two outputs would share one, and an alias is their prefix', async () => {
  const other = { featureViewNameAlias: 'friend', joinKeyMap: { user_id: 'friend_id' } };
  const { yaml } = await importDump({
    featureViews: [view('v')],
    featureServices: [
      service('one', reads('v', ['score'], other)),
      service('two', reads('v', ['score']), reads('v', ['score'], other)),
    ],
  });
  const friend = { from: 'v', features: ['score'], lookup_key: 'friend_id' };
  expect(yaml.feature_services).toEqual({
    one: { lookups: [friend] },
    two: {
      full_feature_names: true,
      lookups: [
        { from: 'v', features: ['score'] },
        { ...friend, rename: { score: 'friend__score' } },
      ],
    },
  });
});

test('an on-demand view leaves its inputs, the features that it read, and a comment, but none of its code', async () => {
  const spec = {
    name: 'ratio',
    features: fields({ per_item: 'DOUBLE' }),
    featureTransformation: { userDefinedFunction: { bodyText: 'call("hunter2", rows["cost"] / rows["items"])' } },
    sources: {
      v: { featureViewProjection: reads('v', ['score', 'cost', 'unread']) },
      basket: { requestDataSource: { name: 'basket', requestDataOptions: { schema: fields({ items: 'INT32' }) } } },
    },
  };
  const { yaml, text, todo } = await importDump({
    featureViews: [view('v', { features: fields({ score: 'DOUBLE', cost: 'DOUBLE', unread: 'DOUBLE' }) })],
    onDemandFeatureViews: [{ spec }, { spec: { ...spec, name: 'unused' } }],
    featureServices: [service('s', reads('ratio', ['per_item']), reads('v', ['score']))],
  });
  expect(yaml.feature_services.s).toEqual({
    lookups: [{ from: 'v', features: ['score', 'cost'] }],
    inputs: { items: 'int32' },
    exclude: ['cost'],
  });
  expect(text).toContain('#   per_item: { type: float64, sql: ... }');
  expect(text).not.toContain('hunter2');
  expect(todo).toMatch(/"derived" in s\.\n.*also given v:score, v:unread,.*\n.*"derived" in a new feature service/);
});

const onDemand = (name: string, inputs: Record<string, string>, more: object = {}) => {
  const request = { requestDataSource: { name: 'request', requestDataOptions: { schema: fields(inputs) } } };
  const sources = { v: { featureViewProjection: reads('v', ['score']) }, request };
  return { spec: { name, features: fields({ score: 'DOUBLE' }), sources, ...more } };
};

test("an on-demand view's output keeps its alias, and never takes the name of a feature", async () => {
  const { yaml, text } = await importDump({
    featureViews: [view('v')],
    onDemandFeatureViews: [onDemand('scaled', {})],
    featureServices: [
      service('alone', reads('scaled', ['score'])),
      service('both', reads('v', ['score']), reads('scaled', ['score'], { featureViewNameAlias: 'mine' })),
    ],
  });
  expect(yaml.feature_services).toMatchObject({
    alone: { lookups: [{ rename: { score: 'v__score' } }], exclude: ['v__score'] },
    both: { full_feature_names: true },
  });
  expect(text).toContain('#   mine__score: { type: float64');
});

test("an on-demand view's aggregations are listed, and so is an input with two types", async () => {
  const aggregations = [{ column: 'score', function: 'sum' }];
  const { todo } = await importDump({
    featureViews: [view('v')],
    onDemandFeatureViews: [onDemand('a', { n: 'DOUBLE' }, { aggregations }), onDemand('b', { n: 'INT64' })],
    featureServices: [service('s', reads('a', ['score']), reads('b', ['score']))],
  });
  expect(todo).toContain('aggregates across rows, with sum(score)');
  expect(todo).toContain('the input "n" different types');
});

test('settings that have no counterpart are listed', async () => {
  const batchSource = file('rows.csv', { datePartitionColumn: 'day', owner: 'risk' });
  const { differs } = await importDump({
    featureViews: [view('v', { offline: true, enableValidation: true, org: 'ads', batchSource }), view('plain')],
    featureServices: [{ spec: { ...service('s', reads('v', ['score'])).spec, precomputeOnline: true } }],
  });
  expect([...differs.matchAll(/no counterpart here: (.*)\./g)].map(([, names]) => names)).toEqual([
    "offline, enable_validation, org, date_partition_column, its source's description, owner and tags",
    'precompute_online',
  ]);
});

test("a stream view's Python is listed as missing from its batch source too", async () => {
  const streamSource = { name: 'bus', kinesisOptions: {} };
  const { todo } = await importDump({
    streamFeatureViews: [view('v', { streamSource, userDefinedFunction: { name: 'double' } })],
  });
  expect(todo).toContain('runs it on the batch source too');
});

test('a stream view with aggregations is a live log under the names that Feast gives them', async () => {
  const kafkaOptions = { kafkaBootstrapServers: 'bus.invalid:9092', topic: 'paid', messageFormat: { jsonFormat: {} } };
  const aggregations = [
    { column: 'score', function: 'mean', timeWindow: '3600s' },
    { column: 'items', function: 'sum', name: 'basket' },
    { column: 'score', function: 'kurtosis', timeWindow: '60s' },
  ];
  const features = fields({ score: 'DOUBLE', basket: 'INT64' });
  const streamSource = { name: 'paid', timestampField: 'ts', fieldMapping: { n: 'items' }, kafkaOptions };
  const { yaml, todo, differs } = await importDump({
    streamFeatureViews: [view('paid', { features, aggregations, streamSource, enableTiling: true })],
    featureServices: [service('s', reads('paid', ['score', 'basket']))],
  });
  expect(yaml.events.paid).toEqual({
    entities: ['user'],
    timestamp: 'ts',
    online: 'live',
    stream: { connection: 'kafka', topic: 'paid' },
    columns: { score: 'float64', items: { type: 'int64', column: 'n' } },
    aggregations: {
      mean_score_3600s: { function: 'avg', column: 'score', window: '1h' },
      basket: { function: 'sum', column: 'items', window: 'all' },
    },
  });
  expect(yaml.feature_services.s.lookups[0].features).toEqual(['mean_score_3600s', 'basket']);
  expect(todo).toMatch(/hindcast write --table paid.*\n.*another field mapping.*\n.*"kurtosis"/);
  expect(differs).toContain('edge of a tile');
});

test('what validate would refuse is a comment with the reason, and so is a service that reads it', async () => {
  const { tables, services, text, todo } = await importDump({
    featureViews: [view('good'), view('bad', { ttl: '-60s' })],
    featureServices: [service('s', reads('bad', ['score']))],
  });
  expect([tables, services]).toEqual([['good'], []]);
  expect(text).toMatch(/^ {2}# bad:$/m);
  expect(todo.match(/left as a comment/g)).toHaveLength(2);
});

test('every other object of the registry is listed', async () => {
  const { todo } = await importDump({
    featureViews: [view('v')],
    dataSources: [file('rows.csv'), file('x.csv', { name: 'spare' })],
    savedDatasets: [{ spec: { name: 'march' } }],
    permissions: [{ spec: { name: 'readers' } }],
    validationReferences: [{ name: 'profile' }],
    hologramViews: [{}],
  });
  expect([...todo.matchAll(/not imported: (\w+)\./g)].map(([, name]) => name)).toEqual([
    'spare',
    'march',
    'profile',
    'readers',
    'hologramViews',
  ]);
});

test("users' text stays text, in values and in comments", async () => {
  const text = 'a: b # c\nevents: {}\u2028"d" ${HOME}';
  const { yaml } = await importDump({
    featureViews: [view('v', { description: text, tags: { [text]: 'no' } }), view(text, { batchSource: file(text) })],
  });
  expect(yaml.tables.v).toMatchObject({ description: text, tags: { [text]: 'no' } });
  expect([Object.keys(yaml.tables).length, yaml.events]).toEqual([2, undefined]);
});
