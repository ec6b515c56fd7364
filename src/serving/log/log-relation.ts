import { randomUUID } from 'node:crypto';
import { type JoinPart, Outcome, outcomeColumn } from '../../compiler/lookups/join-part.js';
import { TIME } from '../../compiler/tables/columns.js';
import type { Output, View } from '../../definitions/model.js';
import { describe } from '../../engine/describe.js';
import { ownTable } from '../../engine/own-tables.js';
import type { Workspace } from '../../engine/workspace.js';
import type { Encoded } from '../../retrieval/encoder.js';
import type { Selected } from '../../retrieval/select.js';
import { messageOf, present } from '../../shared/errors.js';
import { type Instant, now } from '../../shared/instant.js';
import { ROW, storedName } from '../../sql/relation.js';
import { identifier, list, literal, sql } from '../../sql/sql.js';
import { instantLiteral } from '../../values/sql-types.js';
import { asLogged, type LogLayout, layoutOf, logOf, rowTimeName } from './layout.js';
import { createLogTable } from './log-tables.js';

// `get-online` answers in ClickHouse, so its rows go from its result to the log without passing through the buffer.

/** If the service has a log, makes an online lookup also give the time of the row that it served. */
export function withRowTime({ model, service }: Selected, view: View, part: JoinPart): JoinPart {
  if (!logOf(model, service.name)) return part;
  const time: Output = { name: rowTimeName(part.index), feature: TIME.text, type: 'timestamp' };
  const ofStaticRow = sql`if(${outcomeColumn(part.index)} = ${Outcome.matched}, ${instantLiteral(0n)}, NULL)`;
  return {
    ...part,
    lookup: { ...part.lookup, outputs: [...part.lookup.outputs, time] },
    value: (output) => (output === time && !view.timestamp ? ofStaticRow : part.value(output)),
  };
}

async function insertSample(
  workspace: Workspace,
  layout: LogLayout,
  { from, settings }: Encoded,
  { id, time, sample }: { readonly id: string; readonly time: Instant; readonly sample: number },
): Promise<void> {
  const { engine, site } = workspace;
  const types = new Map((await describe(engine, sql`SELECT * FROM ${from}`)).map(({ name, type }) => [name, type]));
  const values = layout.columns.map(({ name, type }) =>
    asLogged(identifier(storedName(name)), present(types.get(storedName(name)), `column ${name}`), type),
  );
  const rowTimes = layout.frozen.lookups.map((_, index) => identifier(storedName(rowTimeName(index))));
  const request = [literal(id), sql`_hc_place`, instantLiteral(time), instantLiteral(now())];
  await createLogTable(workspace, layout);
  // Blank lines of a file leave gaps in ROW, so the rows are numbered again.
  await engine.execute(
    sql`INSERT INTO ${ownTable(site, layout.table)}
SELECT ${list([...request, ...rowTimes, ...values], ',\n')}
FROM (SELECT *, row_number() OVER (ORDER BY ${ROW} ROWS UNBOUNDED PRECEDING) - 1 AS _hc_place FROM ${from})
WHERE sipHash64(${literal(id)}, _hc_place) % 1000000000 < ${Math.round(sample * 1e9)}`,
    settings,
  );
}

export interface RelationLog {
  readonly requestId: string;
  /** Call it once the rows are delivered. A failure is only a warning. */
  write(): Promise<void>;
}

/** Prepares to log a sample of the rows that `get-online` serves at `time`. Undefined if the service has no log. */
export function relationLog(
  workspace: Workspace,
  selected: Selected,
  rows: Encoded,
  time: Instant,
): RelationLog | undefined {
  const { reporter } = workspace;
  const log = logOf(selected.model, selected.service.name);
  if (!log) return undefined;
  const id = randomUUID();
  return {
    requestId: id,
    write: () =>
      insertSample(workspace, layoutOf(selected, log), rows, { id, time, sample: log.sample }).then(
        () => reporter.info(`logged as request ${id}`),
        (error: unknown) => reporter.warn(`the rows were served, but could not be logged: ${messageOf(error)}`),
      ),
  };
}
