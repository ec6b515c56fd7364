import { keyColumns } from '../../compiler/tables/columns.js';
import { outputName, type Selection } from '../../definitions/feature-selection.js';
import { keySource } from '../../definitions/lookup-chain.js';
import { findNamed, type Output, type Service } from '../../definitions/model.js';
import { type CallerColumn, isTimeInput } from '../../definitions/service-columns.js';
import type { Workspace } from '../../engine/workspace.js';
import { openQuery } from '../../files/query-input.js';
import { requireApplied } from '../../registry/registry.js';
import { columnsRead } from '../../retrieval/entity-rows.js';
import { retrieveFeatures } from '../../retrieval/historical.js';
import { type KnownAtOption, withKnownAt } from '../../retrieval/known-at.js';
import { type Selected, select } from '../../retrieval/select.js';
import { formatDuration, toMicroseconds } from '../../shared/duration.js';
import { HindcastError, present } from '../../shared/errors.js';
import { formatInstant, type Instant, now, requireInstant, type TimeInput } from '../../shared/instant.js';
import type { OpenLookup } from '../../sources/open-history.js';
import { confirmCopies } from '../../sources/opened-copies.js';
import { inInputOrder, subquery } from '../../sql/relation.js';
import { list, sql } from '../../sql/sql.js';
import { defaultOf } from '../../values/coerce.js';
import { rowsToCaller, toCaller } from '../../values/for-caller.js';
import { instantLiteral, valueLiteral } from '../../values/sql-types.js';
import { asText, type Row } from '../../values/value.js';
import { typedOnly } from '../../values/value-type.js';
import { constantColumns, typedRow } from '../given-row.js';
import { groupByWindow, openLogTimelines } from './explain-log.js';
import { tableTimeline } from './explain-table.js';
import type { Timeline } from './timeline.js';

export interface ExplainOptions extends Pick<Selection, 'service' | 'features' | 'fullFeatureNames'>, KnownAtOption {
  /** The keys. It may also hold the service's inputs, and a time column that should differ from `at`. */
  readonly key?: Row;
  /** Default: now. */
  readonly at?: TimeInput;
  /** Hides what was created after that time. */
  readonly asKnown?: boolean;
}

/** One lookup of a table, or those of a log's aggregations that cover the same events. */
export interface ExplainedLookup extends Timeline {
  readonly from: string;
  readonly kind: 'table' | 'events';
  readonly key: Row;
  readonly at: string;
  /** The lookback or window. Absent, with `since`, when there is no bound. */
  readonly span?: string;
  /** The earliest time that counts. */
  readonly since?: string;
  /** An aggregation's offset, and the time before which its window ends. Both are absent if that is `at`. */
  readonly offset?: string;
  readonly until?: string;
  readonly where?: string;
  /** The names, among the explanation's `values`, that come from these rows. */
  readonly features: readonly string[];
  /** The default of each of those features that has one. A default replaces any null. */
  readonly defaults: Row;
}

export interface Explanation {
  /** What `getHistorical` returns for this row, before any pipeline. */
  readonly values: Row;
  readonly lookups: readonly ExplainedLookup[];
  /** Empty unless every input was given. */
  readonly derived: readonly { readonly name: string; readonly sql: string }[];
}

/** Builds the entity row to explain from the options. An input that is not given is left out, unless it is the time. */
function entityRow(service: Service, read: readonly CallerColumn[], key: Row, at: Instant): Row {
  const times = read
    .filter((column) => column.use === 'time' || isTimeInput(service, column))
    .map(({ name }) => [name, formatInstant(at)]);
  const row = typedRow(key, Object.fromEntries(times), read, '--key');
  const absent = read.find(
    ({ name, use }) => use !== 'input' && (!Object.hasOwn(row, name) || (row[name] ?? '') === ''),
  );
  if (absent) throw new HindcastError(`add --key ${absent.name}=VALUE, which is ${absent.role}.`);
  return row;
}

/** The lookup at `index` and its entity row, with the value and type of each key that an earlier lookup gave. */
function withChainedKeys(
  { service, fullFeatureNames }: Selected,
  open: OpenLookup,
  index: number,
  row: Row,
  retrieved: Row,
): [OpenLookup, Row] {
  const values = { ...row };
  const keys = open.lookup.keys.map((key) => {
    const source = keySource(service.lookups, index, key.name);
    if (!source) return key;
    values[key.name] = retrieved[outputName(source.lookup, source.output, fullFeatureNames)] ?? null;
    return { ...key, type: source.output.type };
  });
  return [{ ...open, lookup: { ...open.lookup, keys } }, values];
}

async function explainLookup(
  workspace: Workspace,
  { fullFeatureNames }: Selected,
  open: OpenLookup,
  row: Row,
  moment: Instant,
  asKnown: boolean,
): Promise<ExplainedLookup[]> {
  const { lookup, history } = open;
  const { view } = history;
  const at = Object.hasOwn(row, lookup.time) ? requireInstant(asText(row[lookup.time]), lookup.time) : moment;
  const keyFilter = lookup.keys.map(
    ({ name, type }, index) =>
      sql`${present(keyColumns(view)[index], 'key')} = ${valueLiteral(row[name] ?? null, type)}`,
  );
  const question = { keyFilter, at: instantLiteral(at), asKnown };
  const heading = (
    outputs: readonly Output[],
    span: number | undefined,
    offset = 0,
  ): Omit<ExplainedLookup, keyof Timeline> => {
    const end = at - toMicroseconds(offset);
    const named = outputs.map((output) => ({ ...output, name: outputName(lookup, output, fullFeatureNames) }));
    const filled = named.filter((output) => output.default !== undefined);
    return {
      from: view.name,
      kind: view.kind,
      key: Object.fromEntries(lookup.keys.map(({ name }) => [name, row[name] ?? null])),
      at: formatInstant(at),
      ...(span === undefined ? {} : { span: formatDuration(span), since: formatInstant(end - toMicroseconds(span)) }),
      ...(offset === 0 ? {} : { offset: formatDuration(offset), until: formatInstant(end) }),
      features: named.map(({ name }) => name),
      defaults: Object.fromEntries(filled.map((output) => [output.name, toCaller(defaultOf(output), output.type)])),
    };
  };
  if (view.kind === 'table') {
    return [
      { ...heading(lookup.outputs, lookup.lookback), ...(await tableTimeline(workspace.engine, open, question)) },
    ];
  }
  const timelineOf = await openLogTimelines(workspace, view, history, question);
  const explained: ExplainedLookup[] = [];
  for (const group of groupByWindow(
    lookup.outputs.map(({ feature }) => findNamed(view.features, feature, 'feature')),
  )) {
    const { window, offset, where } = present(group[0], 'aggregation');
    const outputs = lookup.outputs.filter(({ feature }) => group.some(({ name }) => name === feature));
    explained.push({ ...heading(outputs, window, offset), where, ...(await timelineOf(group)) });
  }
  return explained;
}

export async function explain(workspace: Workspace, options: ExplainOptions): Promise<Explanation> {
  const { key = {}, asKnown = false } = options;
  const at = options.at === undefined ? now() : requireInstant(options.at, '--at');
  const whole = await select(workspace, (await requireApplied(workspace)).model, { ...options, raw: true });
  const read = columnsRead(whole, asKnown ? 'as-known' : 'timed');
  const row = entityRow(whole.service, read, key, at);
  const given = read.filter(({ name }) => Object.hasOwn(row, name));
  const service = given.length === read.length ? whole.service : { ...whole.service, inputs: [], derived: [] };
  if (service.derived.length < whole.service.derived.length) {
    const absent = read.filter((column) => !given.includes(column)).map(({ name }) => `--key ${name}=VALUE`);
    workspace.reporter.info(`To see the derived features too, add the inputs: ${absent.join(' ')}`);
  }
  // The values come from retrieval itself, so that they cannot differ from a training set's.
  const cells = constantColumns(read, row);
  const input = await openQuery(workspace, subquery(sql`SELECT ${list([...cells, sql`1 AS _hc_one`])}`), '--key', {});
  const selected = withKnownAt(workspace, { ...whole, service }, options);
  const { relation, lookups } = await retrieveFeatures(workspace, selected, input, asKnown);
  const [held = {}] = await workspace.engine.query(inInputOrder(relation));
  const result = rowsToCaller(typedOnly(relation.columns))(held);
  const explained: ExplainedLookup[] = [];
  for (const [index, open] of lookups.entries()) {
    const [keyed, keys] = withChainedKeys(selected, open, index, row, held);
    explained.push(...(await explainLookup(workspace, selected, keyed, keys, at, asKnown)));
  }
  await confirmCopies(workspace);
  const names = [...explained.flatMap(({ features }) => features), ...service.derived.map(({ name }) => name)];
  return {
    values: Object.fromEntries(names.map((name) => [name, result[name] ?? null])),
    lookups: explained,
    derived: service.derived.map(({ name, sql: expression }) => ({ name, sql: expression })),
  };
}
