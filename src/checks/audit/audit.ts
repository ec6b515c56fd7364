import { withDerived } from '../../compiler/expressions/derived.js';
import type { Selection } from '../../definitions/feature-selection.js';
import type { Workspace } from '../../engine/workspace.js';
import { type InputSource, openInput } from '../../files/open-input.js';
import { requireApplied } from '../../registry/registry.js';
import { type KnownAtOption, withKnownAt } from '../../retrieval/known-at.js';
import { retrieve } from '../../retrieval/retrieve.js';
import { select } from '../../retrieval/select.js';
import { HindcastError, present } from '../../shared/errors.js';
import { openLookups } from '../../sources/open-history.js';
import { confirmCopies } from '../../sources/opened-copies.js';
import { list, type Sql, sql } from '../../sql/sql.js';
import type { ReadOptions } from '../../values/read-options.js';
import { asNumber } from '../../values/value.js';
import { type AuditedFeature, auditFeature } from './audit-feature.js';
import { type AuditedColumn, stageAuditedFile } from './audit-file.js';
import { isWrong, traceCells } from './trace-cells.js';

export interface AuditOptions extends Omit<Selection, 'raw'>, ReadOptions, KnownAtOption {
  /** The training rows: keys, times and feature columns. */
  readonly entities: InputSource;
  /** Also counts as leaked a value that was created after its row's time. */
  readonly asKnown?: boolean;
}

export interface Audit {
  /** Every cell is correct. */
  readonly ok: boolean;
  readonly rows: number;
  readonly features: readonly AuditedFeature[];
  /** The selection's features that the file lacks, or whose inputs it lacks. */
  readonly unchecked: readonly string[];
}

export async function audit(workspace: Workspace, options: AuditOptions): Promise<Audit> {
  const { engine, reporter } = workspace;
  const { asKnown = false } = options;
  const whole = await select(workspace, (await requireApplied(workspace)).model, { ...options, raw: true });
  const input = await openInput(workspace, options.entities, options);
  const { entities, columns, selected, unchecked } = await stageAuditedFile(workspace, whole, input, asKnown);
  const { knownAt } = withKnownAt(workspace, selected, options);
  const lookups = await openLookups(workspace, selected.model, selected.service.lookups, knownAt);
  const retrieved = { from: await retrieve(workspace, entities, lookups, asKnown), columns: [] };
  const result = withDerived(retrieved, selected.service).from;

  reporter.progress('comparing cells');
  const counts = columns.map((column, index) => sql`countIf(${isWrong(column)}) AS _hc_${index}`);
  const [counted] = await engine.query(sql`SELECT count() AS _hc_rows, ${list(counts)} FROM ${result}`);
  const rows = asNumber(counted?._hc_rows);
  if (rows === 0) throw new HindcastError(`${input.label} has no rows to audit.`);
  const wrongIn = (column: AuditedColumn): number => asNumber(counted?.[`_hc_${columns.indexOf(column)}`]);

  const traces = new Map<AuditedColumn, Sql>();
  for (const [index, open] of lookups.entries()) {
    const own = columns.filter(({ lookup }) => lookup === index);
    if (!own.some((column) => wrongIn(column) > 0)) continue;
    reporter.progress(`tracing wrong cells in ${open.lookup.from}`);
    const traced = await traceCells(workspace, result, open, own, asKnown);
    for (const [place, column] of own.entries()) traces.set(column, present(traced[place], 'trace'));
  }

  const features: AuditedFeature[] = [];
  for (const column of columns) {
    const counts = { rows, wrong: wrongIn(column) };
    const open = column.lookup === undefined ? undefined : lookups[column.lookup];
    features.push(await auditFeature(engine, { result, column, open, trace: traces.get(column), asKnown, ...counts }));
  }
  await confirmCopies(workspace);
  return { ok: features.every(({ correct }) => correct === rows), rows, features, unchecked };
}
