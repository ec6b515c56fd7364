import { findNamed, type View } from '../../definitions/model.js';
import { isList, type Value } from '../../values/value.js';
import { descriptorOf, isScalar, itemType, type Typed, type ValueType } from '../../values/value-type.js';
import type { OnlineRow, VersionedRow } from '../online-store.js';

// A stored row is its version in decimal, then the JSON list `[time, until, feature, feature, ...]`. A number that
// JSON cannot hold exactly is in quotes.

const FIRST_FEATURE = 2;

function encodeValue(value: Value): string {
  if (typeof value === 'bigint') return Number.isSafeInteger(Number(value)) ? `${value}` : `"${value}"`;
  if (typeof value !== 'number') return isList(value) ? `[${value.map(encodeValue).join(',')}]` : JSON.stringify(value);
  if (Object.is(value, -0)) return '-0';
  return Number.isFinite(value) ? `${value}` : `"${value}"`;
}

export function encodeRow({ version, time, until, values }: VersionedRow): string {
  return `${version}${encodeValue([time, until, ...values])}`;
}

function valueDecoder(type: ValueType): (cell: Value) => Value {
  if (!isScalar(type)) {
    const decodeItem = valueDecoder(itemType(type));
    return (cell) => (isList(cell) ? cell.map(decodeItem) : null);
  }
  return descriptorOf(type).fromJson;
}

export function rowDecoder(view: View, features: readonly string[]): (text: string) => OnlineRow {
  const stored: readonly Typed[] = view.features;
  const positions = features.map((name) => {
    const feature = findNamed(stored, name, 'feature');
    return { at: FIRST_FEATURE + stored.indexOf(feature), decode: valueDecoder(feature.type) };
  });
  return (text) => {
    const cells: readonly [string, string | null, ...Value[]] = JSON.parse(text.slice(text.indexOf('[')));
    return { time: cells[0], until: cells[1], values: positions.map(({ at, decode }) => decode(cells[at] ?? null)) };
  };
}

export function decodeVersion(text: string): bigint {
  return BigInt(text.slice(0, text.indexOf('[')));
}
