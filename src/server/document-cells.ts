import { membersOf } from '../files/text/exact-json.js';
import { readItems } from '../files/text/json-text.js';
import type { Frame } from '../serving/frame.js';
import { JsonText } from '../values/json-value.js';

// `parseBody` rewrites long numbers and some keys, which suits every type but `json`. Values of that type are taken from
// the body's own text.

const origins = new WeakMap<object, { readonly body: string; readonly key: string }>();

/** Remembers that `columns` was parsed from the member `key` of this body. */
export function noteOrigin(columns: object, body: string, key: string): void {
  origins.set(columns, { body, key });
}

/** Lets a frame that was made from `columns`, a member of a request's body, give cells as the client wrote them. */
export function withDocumentCells(frame: Frame, columns: object): Frame {
  const documents: Frame['documents'] = (given) => {
    const origin = origins.get(columns);
    const name = Object.keys(frame.columns).find((own) => frame.columns[own] === given);
    if (!origin || name === undefined) return given;
    const texts = membersOf(membersOf(origin.body).get(origin.key) ?? '{}');
    const column = texts.get(name) ?? texts.get(name.trimStart()) ?? '[]';
    if (column.startsWith('[')) return readItems(column).map((cell) => new JsonText(cell));
    // A frame's rows are in the order of its first column's labels. `parseBody` has put a space before some of them.
    const byLabel = membersOf(column);
    const labels = Object.keys(Object.values(columns)[0]);
    return labels.map((label) => new JsonText(byLabel.get(label) ?? byLabel.get(label.slice(1)) ?? 'null'));
  };
  return { ...frame, documents };
}
