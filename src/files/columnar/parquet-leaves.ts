import type * as arrow from 'apache-arrow';
import { pathKey } from './file-facts.js';
import { ELEMENT, type Field, type Footer, nameOf, noteOf, REPEATED, repetitionOf } from './parquet-footer.js';
import * as thrift from './thrift.js';

const CONVERTED = { map: 1, mapKeyValue: 2, list: 3 };
const [INT64, CONVERTED_INT64] = [2, 18];

/** The field that holds the items of a list or the values of a map. Undefined for a struct or a leaf. */
export function itemField(field: Field): Field | undefined {
  const [repeated] = field.children;
  const converted = thrift.numberAt(field.element, ELEMENT.convertedType) ?? 0;
  if (!repeated || repetitionOf(repeated) !== REPEATED || !Object.values(CONVERTED).includes(converted))
    return undefined;
  // Early writers made the repeated field itself the item of a list.
  const isItem =
    converted === CONVERTED.list && (repeated.children.length !== 1 || /^array$|_tuple$/.test(nameOf(repeated)));
  return isItem ? repeated : repeated.children.at(-1);
}

/** Every leaf below some fields, with its `pathKey`. */
export function leavesOf(fields: readonly Field[], above: readonly string[] = []): [key: string, leaf: Field][] {
  const below = (field: Field, path: readonly string[]): [string, Field][] => {
    const item = itemField(field);
    if (item) return below(item, path);
    return field.children.length > 0 ? leavesOf(field.children, path) : [[pathKey(path), field]];
  };
  return fields.flatMap((field) => below(field, [...above, nameOf(field)]));
}

export const isUnannotated = ({ element }: Field): boolean =>
  thrift.numberAt(element, ELEMENT.convertedType) === undefined && !thrift.structAt(element, ELEMENT.logicalType);

/**
 * The fields of the Arrow schema that pyarrow and Polars save in the footer, if the file may hold durations. Parquet has
 * no type for those, so it stores plain integers and only this schema has their unit.
 */
export async function savedArrowFields(footer: Footer): Promise<readonly arrow.Field[]> {
  const note = noteOf(footer, 'ARROW:schema');
  const hasCounts = leavesOf(footer.root.children).some(
    ([, leaf]) =>
      thrift.numberAt(leaf.element, ELEMENT.type) === INT64 &&
      (isUnannotated(leaf) || thrift.numberAt(leaf.element, ELEMENT.convertedType) === CONVERTED_INT64),
  );
  if (note === undefined || !hasCounts) return [];
  const { Message } = await import('apache-arrow/ipc/metadata/message');
  const saved = Buffer.from(note, 'base64');
  // The message follows its length, which newer writers put behind four bytes of 0xff.
  try {
    const message = Message.decode(saved.subarray(saved.readInt32LE() === -1 ? 8 : 4));
    return message.isSchema() ? message.header().fields : [];
  } catch {
    // The schema names a type that the library does not know. The file itself is readable without it.
    return [];
  }
}
