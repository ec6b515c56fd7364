import { optional, type Variables } from '../shared/template-variables.js';
import type { Sql } from './sql.js';

/** What a SQL template may be given. There is no `string` here, so unquoted text cannot reach one. */
export interface SqlKinds {
  readonly sql: Sql;
  readonly number: number | bigint;
  readonly boolean: boolean;
}

/** The variables of each `templates/NAME.sql.hbs`. A test checks that they are exactly those that the file uses. */
export const SQL_TEMPLATES = {
  'active-keys': { keys: 'sql', times: 'sql', spans: 'sql', first: 'sql', last: 'sql' },
  'audit-hindsight': { keys: ['sql'], suspects: 'sql', events: 'sql' },
  'audit-present': { keys: ['sql'], suspects: 'sql', events: 'sql' },
  'audit-steps': { keys: ['sql'], events: 'sql', bounds: ['number'], versioned: 'boolean' },
  'audit-trace': { wanted: 'sql', suspects: 'sql', filter: 'sql', holders: 'sql' },
  'create-stored-table': { purpose: 'sql', exclusive: 'boolean', table: 'sql', elements: ['sql'], clauses: 'sql' },
  'cross-fit': { rows: 'sql', mean: 'sql' },
  derived: { from: 'sql', features: [{ expression: 'sql', raw: 'sql', purpose: 'sql', value: 'sql', name: 'sql' }] },
  'key-answers': { name: 'sql', columns: 'sql', from: 'sql', answers: ['sql'], filter: 'sql' },
  'key-arrays': {
    prefix: 'sql',
    bounds: [{ tag: 'number', label: 'sql', bound: 'sql' }],
    arrays: ['sql'],
    groups: 'sql',
    position: 'sql',
    gathered: ['sql'],
    events: 'sql',
    keys: 'sql',
    entityTimes: 'sql',
  },
  'lifetime-ends': { prefix: 'sql', name: 'sql', events: 'sql', lifetimes: 'sql' },
  'log-events': {
    prefix: 'sql',
    name: 'sql',
    columns: 'sql',
    id: optional('sql'),
    stored: 'sql',
    versioned: 'boolean',
    rank: 'sql',
    winnerFirst: 'sql',
    from: 'sql',
    filter: optional('sql'),
  },
  materialize: { purpose: 'sql', table: 'sql', select: 'sql' },
  moments: { entries: 'sql', groupType: 'sql', half: 'number' },
  'newest-rows': { columns: 'sql', rows: 'sql' },
  pipeline: {
    source: 'sql',
    layers: [{ name: 'sql', from: 'sql', values: [{ expression: 'sql', name: 'sql' }] }],
    columns: 'sql',
    last: 'sql',
    where: 'sql',
  },
  retrieval: {
    entityRows: 'sql',
    queries: [{ purpose: 'sql', name: 'sql', select: 'sql' }],
    carried: 'sql',
    lookups: [
      { from: 'sql', outcome: 'sql', outcomeName: 'sql', outputs: [{ value: 'sql', name: 'sql' }], join: 'sql' },
    ],
    algorithm: 'sql',
  },
  service: { name: 'sql', inputs: 'sql', select: 'sql' },
  'spliced-chunks': { prefix: 'sql', name: 'sql', chunks: 'sql', arrays: ['sql'], rows: 'sql' },
  'table-rows': {
    columns: 'sql',
    from: 'sql',
    filter: optional('sql'),
    qualify: optional('sql'),
    winnerFirst: optional('sql'),
    limitBy: optional('sql'),
  },
  timeline: { columns: 'sql', order: 'sql', marks: [{ test: 'sql', mark: 'sql' }], from: 'sql', neighbours: 'number' },
  totals: { purpose: 'sql', name: 'sql', groups: 'sql', totals: 'sql', rows: 'sql' },
  'verify-keys': {
    keys: [{ slot: 'sql', name: 'sql', column: 'sql' }],
    at: 'sql',
    decisive: 'sql',
    time: 'sql',
    created: 'sql',
    covered: 'sql',
    recent: 'sql',
    history: 'sql',
    seen: 'sql',
    online: 'sql',
    sample: optional('number'),
    seed: 'sql',
  },
} as const satisfies Record<string, Variables<keyof SqlKinds>>;
