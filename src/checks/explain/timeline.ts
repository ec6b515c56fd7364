import { CREATED, TIME, UNTIL, viewColumns } from '../../compiler/tables/columns.js';
import type { View } from '../../definitions/model.js';
import { valueFields } from '../../definitions/model.js';
import type { Engine } from '../../engine/engine.js';
import { present } from '../../shared/errors.js';
import { identifier, list, literal, type Sql, sql } from '../../sql/sql.js';
import { render } from '../../sql/template.js';
import { rowsToCaller } from '../../values/for-caller.js';
import { asNumber, asText, type Row, type Value } from '../../values/value.js';

const MARKS = [
  'too old',
  'expired',
  'superseded',
  'matched',
  'inside',
  'filtered out',
  'too recent',
  'not yet known',
  'in the future',
] as const;

/** How a lookup treated one stored row or event. */
export type Mark = (typeof MARKS)[number];

export interface TimelineRow {
  readonly mark: Mark;
  /** Each of the three times is absent when the table has no such column. */
  readonly time?: string;
  readonly created?: string;
  readonly validUntil?: string | null;
  /** By the table's own column names. */
  readonly values: Row;
  /** How many of the key's rows are left out between the previous row and this one. */
  readonly skippedBefore: number;
}

/** The rows of one key that are nearest to a time or to a window's edge, oldest first. */
export interface Timeline {
  readonly rows: readonly TimelineRow[];
  /** How many rows of the key have each mark, those left out of `rows` included. */
  readonly counts: Readonly<Partial<Record<Mark, number>>>;
}

export interface TimelineQuery {
  readonly view: View;
  /** The rows of one key, to follow `FROM`. */
  readonly from: Sql;
  /** The sort key that puts the rows oldest first. */
  readonly order: readonly Sql[];
  /** The first test that holds gives a row its mark. A test that is undefined does not apply. */
  readonly marks: readonly (readonly [Mark, Sql | undefined])[];
  readonly values: readonly string[];
}

/** How many rows of a mark to show on each side of the requested time and of a window's start. */
const NEIGHBOURS = 3;

function timelineRow(row: Row, values: readonly string[], before: Row | undefined): TimelineRow {
  const [time, created, until] = [TIME, CREATED, UNTIL].map(({ text }): Value | undefined => row[text]);
  return {
    mark: present(
      MARKS.find((mark) => mark === row._hc_mark),
      'mark',
    ),
    ...(time === undefined ? {} : { time: asText(time) }),
    ...(created === undefined ? {} : { created: asText(created) }),
    ...(until === undefined ? {} : { validUntil: until === null ? null : asText(until) }),
    values: Object.fromEntries(values.map((name) => [name, row[name] ?? null])),
    skippedBefore: asNumber(row._hc_place) - asNumber(before?._hc_place ?? 0) - 1,
  };
}

export async function readTimeline(engine: Engine, query: TimelineQuery): Promise<Timeline> {
  const { view, from, order, marks, values } = query;
  const times = viewColumns(view).filter(({ role }) => role !== 'key' && role !== 'value');
  const found = await engine.query(
    render('timeline', {
      columns: list([...times.map(({ stored }) => stored), ...values].map((name) => identifier(name))),
      from,
      order: order.length > 0 ? list(order) : sql`tuple()`,
      marks: marks.flatMap(([mark, test]) => (test ? [{ mark: literal(mark), test }] : [])),
      neighbours: NEIGHBOURS,
    }),
  );
  const toCaller = rowsToCaller(valueFields(view));
  const rows = found.map((row, index) => timelineRow(toCaller(row), values, found[index - 1]));
  return { rows, counts: Object.fromEntries(rows.map(({ mark }, index) => [mark, asNumber(found[index]?._hc_count)])) };
}
