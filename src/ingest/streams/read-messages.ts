import { isUtf8 } from 'node:buffer';
import { hasRowExpressions } from '../../definitions/computed-fields.js';
import type { Field } from '../../definitions/model.js';
import type { Engine } from '../../engine/engine.js';
import { membersOf, parseExactJson } from '../../files/text/exact-json.js';
import type { Frame } from '../../serving/frame.js';
import { HindcastError, messageOf, present } from '../../shared/errors.js';
import { JsonText } from '../../values/json-value.js';
import { isRecord, type Value } from '../../values/value.js';
import { keptPushedRows, tryOnLiveLogs } from '../computed-values.js';
import { readPushed } from '../pushed-rows.js';
import type { Streamed } from './streamed-views.js';
import type { Message } from './topic-reader.js';

// Each message is read as a push of that one row would be, so what it means never depends on its neighbours.

export interface GoodMessage {
  readonly message: Message;
  /** In the order of `viewColumns`. */
  readonly row: readonly Value[];
  /** The features of a static table that the message leaves as they are. */
  readonly omitted: readonly Field[];
}

export interface BadMessage {
  readonly message: Message;
  readonly problem: string;
}

export type ReadMessage = GoodMessage | BadMessage;

export const isBad = (read: ReadMessage): read is BadMessage => 'problem' in read;
export const isGood = (read: ReadMessage): read is GoodMessage => !isBad(read);

export const LABEL = 'the message';

interface Parsed {
  readonly at: number;
  readonly message: Message;
  readonly text: string;
  readonly members: Readonly<Record<string, unknown>>;
}

/** Returns the problem if the message is not a JSON object. */
function parse(message: Message, at: number): Parsed | string {
  const { value } = message;
  if (value === null) return `${LABEL} is a tombstone, and a stream cannot delete rows.`;
  if (!isUtf8(value)) return `${LABEL} is not UTF-8 text. Send JSON objects.`;
  const text = value.toString();
  try {
    const members = parseExactJson(text);
    return isRecord(members) ? { at, message, text, members } : `${LABEL} is not a JSON object.`;
  } catch (error) {
    return `${LABEL} is not valid JSON: ${messageOf(error)}.`;
  }
}

/** The messages must have the same keys. */
function frameOf(parsed: readonly Parsed[]): Frame {
  const names = Object.keys(parsed[0]?.members ?? {});
  const columns = Object.fromEntries(names.map((name) => [name, parsed.map(({ members }) => members[name])]));
  const documents: Frame['documents'] = (given) => {
    const name = names.find((own) => columns[own] === given);
    if (name === undefined) return given;
    return parsed.map(({ text }) => {
      const texts = membersOf(text);
      return new JsonText(texts.get(name) ?? texts.get(name.trimStart()) ?? 'null');
    });
  };
  return { label: LABEL, length: parsed.length, columns, documents, unrelated: true };
}

/** Runs `work` on all items at once. If some are invalid, it halves them until `refuse` can be given each of those. */
export async function siftOut<T>(
  items: readonly T[],
  work: (some: readonly T[]) => Promise<void> | void,
  refuse: (item: T, problem: string) => void,
): Promise<void> {
  const [first] = items;
  if (first === undefined) return;
  try {
    await work(items);
  } catch (error) {
    if (!(error instanceof HindcastError) || error.kind !== 'input') throw error;
    if (items.length === 1) return refuse(first, error.message.replace(`${LABEL}, row 1 of `, `${LABEL}, `));
    await siftOut(items.slice(0, items.length >> 1), work, refuse);
    await siftOut(items.slice(items.length >> 1), work, refuse);
  }
}

/**
 * Checks each message against the view, and computes its `sql` columns. The result is in the same order. With
 * `untilBad` it ends at the first bad message, since finding each of the others may take a query.
 */
export async function readMessages(
  engine: Engine,
  { view, live }: Pick<Streamed, 'view' | 'live'>,
  messages: readonly Message[],
  untilBad: boolean,
): Promise<ReadMessage[]> {
  const results = new Array<ReadMessage>(messages.length);
  let wanted = messages.length;
  const isWanted = ({ at }: Pick<Parsed, 'at'>): boolean => at < wanted;
  const refuse = ({ at, message }: Pick<Parsed, 'at' | 'message'>, problem: string): void => {
    results[at] = { message, problem };
    if (untilBad) wanted = Math.min(wanted, at + 1);
  };
  const byKeys = new Map<string, Parsed[]>();
  for (const [at, message] of messages.entries()) {
    const parsed = parse(message, at);
    if (typeof parsed === 'string') {
      refuse({ at, message }, parsed);
      continue;
    }
    const keys = JSON.stringify(Object.keys(parsed.members));
    if (!byKeys.get(keys)?.push(parsed)) byKeys.set(keys, [parsed]);
  }
  const check = (some: readonly Parsed[]): void => {
    if (!some.some(isWanted)) return;
    const { rows, omitted } = readPushed(frameOf(some), view);
    some.forEach(({ at, message }, index) => {
      results[at] = { message, row: present(rows[index], 'row'), omitted };
    });
  };
  for (const alike of byKeys.values()) await siftOut(alike, check, refuse);
  if (!hasRowExpressions(view) && live.length === 0) return results.slice(0, wanted);
  // A row that omits features is computed as it is stored, together with the values that those already have.
  const whole = results.flatMap((read, at) => (isGood(read) && read.omitted.length === 0 ? [{ ...read, at }] : []));
  const compute = async (some: Readonly<typeof whole>): Promise<void> => {
    if (!some.some(isWanted)) return;
    // A view with a stream has no source, and so no `where` that could leave a row out.
    const rows = await keptPushedRows(
      engine,
      view,
      some.map(({ row }) => row),
      LABEL,
    );
    await tryOnLiveLogs(engine, view, live, rows, LABEL);
    some.forEach(({ at, message, omitted }, index) => {
      results[at] = { message, row: present(rows[index], 'row'), omitted };
    });
  };
  await siftOut(whole, compute, refuse);
  return results.slice(0, wanted);
}
