import { isUtf8 } from 'node:buffer';
import type { TableSpec } from '../compiler/tables/ddl.js';
import { findView } from '../definitions/model.js';
import { createOwnTable, ownTable, queryIfExists } from '../engine/own-tables.js';
import type { Project } from '../engine/workspace.js';
import { checkFormatVersion, HindcastError } from '../shared/errors.js';
import { formatInstant, now } from '../shared/instant.js';
import { literal, sql } from '../sql/sql.js';
import { asNumber, asText } from '../values/value.js';
import { requireApplied } from './registry.js';
import type { StreamKey } from './stream-positions.js';

export const BAD_MESSAGES = 'bad_messages';

const FORMAT = 1;
const DEFAULT_LIMIT = 100;

const SPEC: TableSpec = {
  purpose: 'The messages of streams that were set aside, because they could not be stored.',
  columns: [
    ...[sql`history`, sql`topic`].map((name) => ({ name, type: sql`String` })),
    ...[sql`partition_id`, sql`epoch`, sql`format_version`].map((name) => ({ name, type: sql`UInt32` })),
    { name: sql`message_offset`, type: sql`UInt64` },
    { name: sql`set_aside_at`, type: sql`Int64` },
    { name: sql`problem`, type: sql`String` },
    { name: sql`value_base64`, type: sql`Nullable(String)` },
  ],
  // A message that is delivered again is listed once.
  orderBy: [sql`history`, sql`topic`, sql`partition_id`, sql`epoch`, sql`message_offset`],
  replacingBy: sql`format_version`,
};

export interface Refused {
  readonly partition: number;
  readonly epoch: number;
  readonly offset: bigint;
  readonly value: Buffer | null;
  readonly problem: string;
}

export async function setAside(project: Project, key: StreamKey, messages: readonly Refused[]): Promise<void> {
  if (messages.length === 0) return;
  await createOwnTable(project, BAD_MESSAGES, SPEC);
  await project.engine.insert(
    ownTable(project.site, BAD_MESSAGES),
    SPEC.columns.map(({ name }) => name.text),
    messages.map(({ partition, epoch, offset, value, problem }) => {
      return [
        key.history,
        key.topic,
        partition,
        epoch,
        FORMAT,
        offset,
        now(),
        problem,
        value?.toString('base64') ?? null,
      ];
    }),
  );
}

export interface BadMessagesOptions {
  /** Default: every table and log that has had a stream. */
  readonly tables?: readonly string[];
  /** The most messages to list for each. Default: 100. */
  readonly limit?: number;
}

export interface SetAsideMessage {
  readonly table: string;
  readonly topic: string;
  readonly partition: number;
  readonly offset: bigint;
  readonly setAsideAt: string;
  readonly problem: string;
  /** The message as it arrived. Null for a tombstone. */
  readonly value: string | null;
  /** How `value` is written: in base64 if the message is not text. */
  readonly encoding: 'utf8' | 'base64';
}

/** The messages that were set aside, the latest first. */
export async function listBadMessages(project: Project, options: BadMessagesOptions): Promise<SetAsideMessage[]> {
  const { tables, limit = DEFAULT_LIMIT } = options;
  if (!Number.isSafeInteger(limit) || limit < 1) throw new HindcastError('the limit is a whole number, 1 or more.');
  const { model, streamed = [] } = await requireApplied(project);
  for (const name of tables ?? []) findView(model, name);
  const listed: SetAsideMessage[] = [];
  for (const [table, history] of streamed.filter(([name]) => tables?.includes(name) ?? true)) {
    const rows = await queryIfExists(
      project,
      sql`SELECT * FROM ${ownTable(project.site, BAD_MESSAGES)} FINAL WHERE history = ${literal(history)}
ORDER BY set_aside_at DESC, partition_id, message_offset DESC LIMIT ${limit}`,
    );
    for (const row of rows) {
      checkFormatVersion('a message that was set aside', asNumber(row.format_version), FORMAT);
      const bytes = row.value_base64 === null ? null : Buffer.from(asText(row.value_base64), 'base64');
      const encoding = bytes && !isUtf8(bytes) ? 'base64' : 'utf8';
      listed.push({
        table,
        topic: asText(row.topic),
        partition: asNumber(row.partition_id),
        offset: BigInt(String(row.message_offset)),
        setAsideAt: formatInstant(BigInt(String(row.set_aside_at))),
        problem: asText(row.problem),
        value: bytes?.toString(encoding) ?? null,
        encoding,
      });
    }
  }
  return listed;
}
