// Thrift's compact protocol, in which a Parquet footer is written. Decoding and then encoding preserves every field,
// including those that this code does not know.

const [TRUE, FALSE, BYTE, I16, DOUBLE] = [1, 2, 3, 4, 7];
export const [I32, I64, BINARY, LIST, STRUCT] = [5, 6, 8, 9, 12];
const SET = 10;

export type Thrift =
  | { readonly type: number; readonly integer: bigint }
  | { readonly type: number; readonly bytes: Buffer }
  | { readonly type: number; readonly itemType: number; readonly items: readonly Thrift[] }
  | Struct;

export interface Struct {
  readonly type: number;
  readonly fields: ReadonlyMap<number, Thrift>;
}

export function decodeStruct(buffer: Buffer): Struct {
  let at = 0;
  const byte = (): number => buffer.readUInt8(at++);
  const bytes = (length: number): Buffer => {
    at += length;
    return buffer.subarray(at - length, at);
  };
  const varint = (): bigint => {
    for (let [value, shift] = [0n, 0n]; ; shift += 7n) {
      const next = byte();
      value |= BigInt(next & 0x7f) << shift;
      if (next < 0x80) return value;
    }
  };
  const zigzag = (): bigint => {
    const value = varint();
    return (value >> 1n) ^ -(value & 1n);
  };
  const struct = (): Struct => {
    const fields = new Map<number, Thrift>();
    for (let [id, head] = [0, byte()]; head !== 0; head = byte()) {
      id = head >> 4 ? id + (head >> 4) : Number(zigzag());
      const type = head & 15;
      fields.set(id, type <= FALSE ? { type, bytes: bytes(0) } : value(type));
    }
    return { type: STRUCT, fields };
  };
  const value = (type: number): Thrift => {
    if (type >= TRUE && type <= BYTE) return { type, bytes: bytes(1) };
    if (type >= I16 && type <= I64) return { type, integer: zigzag() };
    if (type === DOUBLE || type === BINARY) return { type, bytes: bytes(type === DOUBLE ? 8 : Number(varint())) };
    if (type === STRUCT) return struct();
    if (type !== LIST && type !== SET) throw new RangeError(`unknown Thrift type ${type}`);
    const head = byte();
    const length = head >> 4 === 15 ? Number(varint()) : head >> 4;
    if (length > buffer.length) throw new RangeError('a Thrift list is longer than its buffer');
    return { type, itemType: head & 15, items: Array.from({ length }, () => value(head & 15)) };
  };
  return struct();
}

export function encodeStruct(root: Struct): Buffer {
  const out: number[] = [];
  const varint = (value: bigint): void => {
    let rest = value;
    for (; rest >= 0x80n; rest >>= 7n) out.push(Number(rest & 0x7fn) | 0x80);
    out.push(Number(rest));
  };
  const zigzag = (value: bigint): void => varint((value << 1n) ^ (value >> 63n));
  const write = (value: Thrift): void => {
    if ('integer' in value) zigzag(value.integer);
    else if ('bytes' in value) {
      if (value.type === BINARY) varint(BigInt(value.bytes.length));
      for (const byte of value.bytes) out.push(byte);
    } else if ('items' in value) {
      out.push((Math.min(value.items.length, 15) << 4) | value.itemType);
      if (value.items.length >= 15) varint(BigInt(value.items.length));
      for (const item of value.items) write(item);
    } else {
      let last = 0;
      for (const [id, field] of [...value.fields].sort(([a], [b]) => a - b)) {
        const near = id > last && id - last <= 15;
        out.push(near ? ((id - last) << 4) | field.type : field.type);
        if (!near) zigzag(BigInt(id));
        write(field);
        last = id;
      }
      out.push(0);
    }
  };
  write(root);
  return Buffer.from(out);
}

export const integer = (value: number): Thrift => ({ type: I32, integer: BigInt(value) });
export const text = (value: string): Thrift => ({ type: BINARY, bytes: Buffer.from(value) });
export const listOf = (itemType: number, items: readonly Thrift[]): Thrift => ({ type: LIST, itemType, items });

/** A copy of a struct with these fields set. A field that is set to `undefined` is removed. */
export function withFields(struct: Struct | undefined, changes: Readonly<Record<number, Thrift | undefined>>): Struct {
  const fields = new Map(struct?.fields);
  for (const [id, value] of Object.entries(changes)) {
    if (value) fields.set(Number(id), value);
    else fields.delete(Number(id));
  }
  return { type: STRUCT, fields };
}

export function structAt(struct: Struct | undefined, id: number): Struct | undefined {
  const field = struct?.fields.get(id);
  return field && 'fields' in field ? field : undefined;
}

export function structsAt(struct: Struct, id: number): Struct[] {
  const field = struct.fields.get(id);
  return field && 'items' in field ? field.items.filter((item) => 'fields' in item) : [];
}

export function numberAt(struct: Struct, id: number): number | undefined {
  const field = struct.fields.get(id);
  return field && 'integer' in field ? Number(field.integer) : undefined;
}

export function textAt(struct: Struct, id: number): string {
  const field = struct.fields.get(id);
  return field && 'bytes' in field ? field.bytes.toString() : '';
}

export const isFalseAt = (struct: Struct | undefined, id: number): boolean => struct?.fields.get(id)?.type === FALSE;
