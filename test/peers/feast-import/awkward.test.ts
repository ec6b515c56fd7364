import { isDeepStrictEqual } from 'node:util';
import { beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { FeatureStore } from '../../../src/index.js';
import { clientOf } from '../../support/serving.js';
import { withFeastServer } from '../feast-server.js';
import { answers, appliedRepo, dumpOf, imported } from './both.js';

const READ = '/get-online-features';
const DAY = 86_400_000;
const START = Date.UTC(2025, 2, 1);

// Before the first row, on a row, between rows, at the ttl's edge, just past it, and long after.
const TIMES = [-1, 0, DAY / 2, 3 * DAY, 3 * DAY + 1, 5 * DAY, 400 * DAY].map((offset) => new Date(START + offset));
const USERS = [1, 2, 3, 99].map((user_id) => ({ user_id }));
const timed = (keys: object[]) => TIMES.flatMap((event_timestamp) => keys.map((key) => ({ ...key, event_timestamp })));
const at = (user_id: number, days: number) => ({ user_id, event_timestamp: new Date(START + days * DAY) });

const full = { options: { full_feature_names: true } };
const SERVICES = {
  everything: { keys: USERS },
  basic: { keys: USERS },
  shared: { keys: USERS, ...full },
  shopping: { keys: USERS.flatMap((user) => ['a', 'b'].map((code) => ({ ...user, 'shop-code': code }))) },
  transfer: { keys: USERS.map(({ user_id }) => ({ sender_id: user_id, receiver_id: (user_id % 3) + 1 })), ...full },
};

const SAME = Object.fromEntries([
  ['a mapped key and time', { features: ['remapped:n'], rows: timed(USERS) }],
  ...Object.entries(SERVICES).flatMap(([service, { keys, ...rest }]) => [
    [service, { service, rows: timed(keys), ...rest }],
    [`${service}, online`, { service, rows: keys, online: true, ...rest }],
  ]),
]);

const FAULTS = {
  repeated: { features: ['recent:visits'], rows: [at(1, 1), at(1, 1)] },
  materialized: { features: ['extremes:huge'], rows: [{ user_id: 1 }], online: true },
  asKnown: { features: ['extremes:full'], rows: [at(1, 0), at(2, 0)], options: { filter_by_created_timestamp: true } },
};

let theirs: string;
let ours: Awaited<ReturnType<typeof imported>>;
let found: Awaited<ReturnType<typeof answers>>;

beforeAll(async () => {
  theirs = await appliedRepo('awkward.py');
  ours = await imported(theirs);
  found = await answers(theirs, ours.dir, { ...SAME, ...FAULTS });
});

test('the dump gives the same repo as the registry, with nothing left to do', async () => {
  expect((await imported(await dumpOf(theirs))).files).toEqual(ours.files);
  expect(ours.report).not.toContain('Left to do');
});

test.each(Object.keys(SAME))("the values equal Feast's: %s", (name) => {
  const { 'avg-basket': renamed, ...others } = found.feast[name];
  expect(found.hindcast[name]).toEqual({ ...others, avg_basket: renamed });
});

describe('where Feast 0.68 is wrong', () => {
  test('its file store drops a repeated entity row', () => {
    expect([found.feast.repeated.row.length, found.hindcast.repeated.row.length]).toEqual([1, 2]);
  });

  test('an int64 column with a null loses digits when it is materialized', () => {
    expect(found.feast.materialized.huge).toEqual(['9007199254740992']);
    expect(found.hindcast.materialized.huge).toEqual(['9007199254740993']);
  });

  test('filter_by_created_timestamp rounds an int64', () => {
    expect(found.feast.asKnown.full).toEqual(['9007199254740992', null]);
    expect(found.hindcast.asKnown.full).toEqual(['9007199254740993', null]);
  });
});

test('serve answers as feast serve does, but for the listed differences', async () => {
  const store = await FeatureStore.open(ours.dir);
  onTestFinished(() => store.close());
  const ourUrl = (await store.serve({ port: 0 })).url;
  await withFeastServer(theirs, [], async (theirUrl) => {
    // Feast closes a connection after an error, without saying so.
    const headers = { 'content-type': 'application/json', connection: 'close' };
    const send = (path: string, body: unknown) =>
      Promise.all([theirUrl, ourUrl].map((url) => clientOf(url).call(path, body, headers)));
    const statuses = async (path: string, body: unknown) => (await send(path, body)).map(({ status }) => status);

    /** The first cell that differs in each part of each column, as Feast and as Hindcast give it. */
    async function differences(body: object, user_id = [1, 2, 99]) {
      const [feast, hindcast] = (await send(READ, { entities: { user_id }, ...body })).map(({ json, text }) => {
        expect(json?.results, text).toBeDefined();
        const names: string[] = json.metadata.feature_names;
        const parts = names.flatMap((name, at) =>
          Object.keys(json.results[at]).map((part) => [`${name} ${part}`, json.results[at][part]]),
        );
        return Object.fromEntries(parts);
      });
      expect(Object.keys(hindcast).sort()).toEqual(Object.keys(feast).sort());
      const differing = Object.keys(feast).flatMap((part) => {
        const at = user_id.findIndex((_, row) => !isDeepStrictEqual(feast[part][row], hindcast[part][row]));
        return at < 0 ? [] : [[part, [feast[part][at], hindcast[part][at]]]];
      });
      return Object.fromEntries(differing);
    }

    const forms = {
      bytes: ['AP8=', '00ff'],
      single: [0.10000000149011612, 0.1],
      time: [1740787200, '2025-03-01T00:00:00.000000Z'],
    };
    const values = Object.entries(forms).flatMap(([name, pair]) => [
      [`${name} values`, pair],
      [`${name}_list values`, pair.map((one) => [one, one])],
      [`${name}_set values`, pair.map((one) => [one])],
    ]);
    // Every feature of the second key is null.
    const features = Object.keys(found.feast['everything, online']).filter((name) => name !== 'user_id');
    expect(await differences({ feature_service: 'everything' })).toEqual({
      ...Object.fromEntries([...values, ...features.map((name) => [`${name} statuses`, ['PRESENT', 'NULL_VALUE']])]),
      'json values': ['{"k": [1, 2]}', { k: [1, 2] }],
    });
    expect(await differences({ feature_service: 'basic' })).toEqual({
      'visits statuses': ['PRESENT', 'OUTSIDE_MAX_AGE'],
      'spend statuses': ['PRESENT', 'OUTSIDE_MAX_AGE'],
    });
    expect(await differences({ features: ['extremes:edge'] })).toEqual({ 'edge values': ['Infinity', null] });

    const df = { user_id: [7], ts: ['2025-04-01T00:00:00Z'], loaded: ['2025-04-01T00:00:00Z'], visits: [5] };
    expect(await statuses('/push', { push_source_name: 'visits', df })).toEqual([200, 200]);
    expect(await differences({ features: ['forever:visits'], full_feature_names: true }, [1, 7, 99, 7])).toEqual({});

    const entities = { user_id: [1] };
    expect({
      feature: await statuses(READ, { features: ['forever:nope'], entities }),
      view: await statuses(READ, { features: ['nope:visits'], entities }),
      service: await statuses(READ, { feature_service: 'nope', entities }),
      key: await statuses(READ, { features: ['forever:visits'], entities: { id: [1] } }),
      keyValue: await statuses(READ, { features: ['forever:visits'], entities: { user_id: ['x'] } }),
      body: await statuses(READ, { features: ['forever:visits'] }),
      pushSource: await statuses('/push', { push_source_name: 'nope', df }),
    }).toEqual({
      feature: [500, 400],
      view: [404, 400],
      service: [404, 400],
      key: [500, 400],
      keyValue: [500, 400],
      body: [422, 400],
      pushSource: [422, 400],
    });
  });
});
