import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { DefinitionsError } from '../definitions/diagnostic.js';
import type { Model } from '../definitions/model.js';
import { loadRepo } from '../definitions/repo.js';
import { CONFIG_FILE } from '../definitions/repo-files.js';
import { readOptionsOf } from '../definitions/sources/source-kinds.js';
import type { Workspace } from '../engine/workspace.js';
import { batchesOf } from '../files/batches.js';
import { unreadable } from '../files/engine-file.js';
import type { TypedRequest } from '../files/input.js';
import { fillMissingColumns, fillSparseParts, headersOf, namesOfAll } from '../files/missing-columns.js';
import { membersOf } from '../files/part-loader.js';
import type { RawRows } from '../files/raw-rows.js';
import { HindcastError, messageOf } from '../shared/errors.js';
import { ObjectName } from '../shared/schema-parts.js';
import { grouped, plural, quote } from '../shared/wording.js';
import type { Inspected } from '../sources/source-reader.js';
import { readerOf } from '../sources/source-readers.js';
import type { ReadOptions } from '../values/read-options.js';
import { chooseKeys, chooseTime, type Roles } from './choose-roles.js';
import { type Examined, inferTypes } from './column-types.js';
import { type Findings, inferredYaml } from './inferred-yaml.js';
import { locateSource, type Place } from './locate-source.js';
import { type Counts, countRows, faultOf, formatsOf, loadableColumns } from './trial-read.js';

export interface InferOptions extends Place, Roles, ReadOptions {
  /** The name of the table or log. Default: that of the source. */
  readonly name?: string;
  /** The rows have no key. */
  readonly global?: boolean;
}

export interface Inferred {
  /** The text of a definitions file. */
  readonly yaml: string;
  /** Each choice that was made for the user. The YAML starts with the same, as comments. */
  readonly notes: readonly string[];
}

function checkOptions({ name, key, global, timestamp, events, static: isStatic }: InferOptions): void {
  if (global && key) throw new HindcastError('--global says that there is no key. Drop it, or drop --key.');
  if (isStatic && (events || timestamp !== undefined)) {
    throw new HindcastError(
      `--static says that there is no time. Drop it, or drop ${events ? '--events' : '--timestamp'}.`,
    );
  }
  if (name !== undefined && !new RegExp(ObjectName.pattern ?? '').test(name)) {
    throw new HindcastError(`${quote(name)} cannot be a name. ${ObjectName.patternErrorMessage}`);
  }
}

/** The headers by which a definition can name a column. */
function nameableColumns(headers: readonly RawRows['header'][], note: Examined['note']): string[] {
  return [...new Set(namesOfAll(headers))].filter((name) => {
    try {
      if (name.trim() === '') throw new HindcastError('it has no name.');
      for (const header of headers) header.find(name);
      return true;
    } catch (error) {
      note(`A column is left out: ${messageOf(error)}`);
      return false;
    }
  });
}

function noteCounts({ note }: Examined, identity: readonly TypedRequest[], counts: Counts, events: boolean): void {
  for (const [index, { column }] of identity.entries()) {
    const empty = counts.empty[index] ?? 0;
    if (empty === 0) continue;
    note(
      `${quote(column)} is empty in ${grouped(empty)} of ${plural(counts.rows, 'row')}. The "where" leaves those out.`,
    );
  }
  if (events) note('The aggregation is only an example. Replace it with those that you need.');
  if (events || counts.repeats === 0) return;
  note(
    `Another row has the same key and time in ${grouped(counts.repeats)} of ${plural(counts.rows, 'row')}, and a table keeps only the last. If each is an event, pass --events.`,
  );
}

async function examine(
  workspace: Workspace,
  inspected: Inspected,
  asked: InferOptions,
  options: ReadOptions,
): Promise<Omit<Findings, 'name' | 'location'>> {
  const { label, types, primaryKey } = inspected;
  const notes: string[] = [];
  const note = (text: string): void => void notes.push(text);
  const whole = await fillSparseParts(inspected.parts);
  const headers = await headersOf(whole);
  const names = nameableColumns(headers, note);
  const parts = await fillMissingColumns({ ...workspace.reporter, warn: note }, whole, names);
  const files = batchesOf(workspace, await membersOf(parts.entries(), false)).map(({ rows }) => rows);
  const examined = { engine: await workspace.engine.local(), label, files, options, note };
  if (files.length === 0) throw new HindcastError(`${label} has no rows to infer anything from.`);
  const columns = types?.filter(({ column }) => names.includes(column)) ?? (await inferTypes(examined, names));

  const roles = { ...asked, key: asked.global ? [] : asked.key };
  const time = chooseTime(examined, columns, roles)?.column;
  const times = time === undefined ? [] : [{ column: time, type: 'timestamp' } as const];
  const keys = await chooseKeys(examined, columns, roles, times, primaryKey);
  const identity = [...keys, ...times];
  for (const header of headers) for (const { column } of identity) header.require(column);
  const others = columns.filter(({ column }) => !identity.some((one) => one.column === column));
  const { wanted, proven } = await formatsOf(examined, [...identity, ...others]);
  const fault = await faultOf(examined, wanted.slice(0, identity.length));
  if (fault)
    throw new HindcastError(
      `${fault.message}\nIf that is not the key or the time, pass --key, --timestamp or --static.`,
    );
  const values = await loadableColumns(examined, wanted.slice(identity.length));
  const events = asked.events ?? false;
  if (values.length === 0 && !events) {
    throw new HindcastError(`${label} has no column to be a feature. To count its rows as events, pass --events.`);
  }
  const counts = await countRows(examined, wanted.slice(0, identity.length));
  noteCounts(examined, identity, counts, events);
  const zoneless =
    time !== undefined && headers.some((header) => header.require(time).kinds || header.require(time).wallClock);
  if (zoneless && options.timezone === undefined)
    note('A time with no offset is read as UTC. For another zone, pass --timezone.');
  return {
    events,
    options: {
      ...options,
      dateOrder: options.dateOrder ?? proven.dateOrder,
      decimal: options.decimal ?? proven.decimal,
    },
    keys,
    time,
    values,
    sometimesEmpty: identity.filter((_, index) => counts.empty[index]).map(({ column }) => column),
    notes,
  };
}

/** What the repo's YAML defines. Undefined if there is no repo, or if its mistakes hide that. */
function definedIn(dir: string): Model | undefined {
  try {
    return existsSync(join(dir, CONFIG_FILE)) ? loadRepo(dir).model : undefined;
  } catch (error) {
    if (error instanceof DefinitionsError) return undefined;
    throw error;
  }
}

/** Reads every row of a source, and writes definitions for it. It makes no table, so the store need not be applied. */
export async function infer(workspace: Workspace, asked: InferOptions): Promise<Inferred> {
  checkOptions(asked);
  const { source, location, name } = await locateSource(workspace, asked, asked);
  const inspected = await (await readerOf(source)).inspect?.(workspace, source);
  if (!inspected) throw new HindcastError(`definitions cannot be inferred from a ${source.kind}. Write them by hand.`);
  workspace.reporter.progress(`examining ${inspected.label}`);
  const findings = await examine(workspace, inspected, asked, readOptionsOf(source)).catch((error: unknown) =>
    Promise.reject(unreadable(inspected.label, error)),
  );
  const yaml = inferredYaml({ ...findings, location, name: asked.name ?? name }, definedIn(workspace.dir));
  return { yaml, notes: findings.notes };
}
