import { expect, test, vi } from 'vitest';
import * as chunks from '../../src/retrieval/run-in-chunks.js';
import { underPlan } from '../support/plans.js';
import { seeded } from '../support/random.js';
import { openRepo } from '../support/repo.js';
import {
  drawEvent,
  drawWindowScenario,
  type LogShape,
  SECOND,
  type WindowScenario,
  windowFiles,
  wrongCells,
} from '../support/window-scenario.js';

const paid = { where: "s != 'paid'", passes: ({ values }: any) => values.s !== null && values.s !== 'paid' };
const moved = { window: 40n * SECOND, offset: 5n * SECOND };

const AGGREGATIONS: WindowScenario['aggregations'] = {
  total: { function: 'sum', column: 'x' },
  since: { function: 'time_since_last', ...paid },
  mean: { function: 'avg', column: 'x', ...moved, ...paid },
  whole: { function: 'avg', column: 'n', ...moved },
  events: { function: 'count', ...moved },
  kinds: { function: 'count_distinct', column: 'f', ...moved },
  greatest: { function: 'max', column: 'odd', ...moved },
  least: { function: 'min', column: 's', ...moved },
  earliest: { function: 'first', column: 'd', ...moved },
  latest: { function: 'last', column: 'b', ...moved, ...paid },
  recent: { function: 'last_n', column: 'x', n: 300, ...moved },
  age: { function: 'time_since_first', column: 'x', ...moved },
  seen: { function: 'any', ...moved, ...paid },
};

// The first has a chunk boundary after its last event, and more entity rows at one time than a statement takes.
test.each<LogShape & { events: number; size: number; repeats: number }>([
  { keys: 'global', source: 'file', created: false, id: false, events: 1536, size: 256, repeats: 300 },
  { keys: 'pair', source: 'file', created: true, id: true, events: 1200, size: 64, repeats: 0 },
])(
  'a busy key in chunks gives the same bits as held whole ($keys keys)',
  async ({ events, size, repeats, ...shape }) => {
    const drawn = drawWindowScenario(7, shape);
    const random = seeded(8);
    const batches = [Array.from({ length: events }, () => drawEvent(random, shape, drawn.origin))];
    const labels = [...drawn.labels, ...Array(repeats).fill({ keys: [], at: drawn.origin + 65n * SECOND })];
    const scenario = { ...drawn, batches, labels, aggregations: AGGREGATIONS };
    const { store, path } = await openRepo(windowFiles(scenario));
    const retrieve = () => store.getHistorical({ features: ['log:*'], entities: path('labels.csv') }).toArray();
    const watched = vi.spyOn(chunks, 'runInChunks');
    const whole = await retrieve();
    expect(watched).not.toHaveBeenCalled();
    const chunked = await underPlan({ sliceRows: size / 2 }, retrieve);
    expect(watched.mock.calls.map((call) => call[2].size)).toEqual([size]);
    watched.mockRestore();
    expect(wrongCells(scenario, chunked)).toEqual([]);
    expect(chunked).toEqual(whole);
  },
);
