import {
  KindGuard,
  type Static,
  type TArray,
  type TBoolean,
  type TNumber,
  type TObject,
  type TOptionalWithFlag,
  type TProperties,
  type TRecord,
  type TSchema,
  type TString,
  type TUnion,
  Type,
} from '@sinclair/typebox';
import { Value } from '@sinclair/typebox/value';
import protobuf from 'protobufjs';
import { present } from '../shared/errors.js';

// A protobuf message is described once, as a schema whose properties carry their field numbers. That schema gives the
// TypeScript type, the decoder of the binary form, and the check of the JSON form. An absent field gets its default.

export const text = (field: number): TString => Type.String({ field, wire: 'string', default: '' });
export const flag = (field: number): TBoolean => Type.Boolean({ field, wire: 'bool', default: false });
export const whole = (field: number, absent = 0): TNumber => Type.Number({ field, wire: 'int64', default: absent });
export const float = (field: number): TNumber => Type.Number({ field, wire: 'float', default: 0 });
export const base64 = (field: number): TString => Type.String({ field, wire: 'bytes', default: '' });
export const texts = (field: number): TArray<TString> =>
  Type.Array(Type.String(), { field, wire: 'string', default: [] });
export const textMap = (field: number): TRecord<TString, TString> =>
  Type.Record(Type.String(), Type.String(), { field, wire: 'string', default: {} });

/** A member of an enum: its number in the binary form, and its name in JSON. */
export const member = (field: number): TUnion<[TNumber, TString]> =>
  Type.Union([Type.Number(), Type.String()], { field, wire: 'int32', default: 0 });

export const message = <T extends TProperties>(fields: T): TObject<T> => Type.Object(fields);

export const one = <T extends TProperties>(field: number, inner: TObject<T>): TObject<T> =>
  Type.Object(inner.properties, { field, wire: inner, default: {} });

export const maybe = <T extends TProperties>(field: number, inner: TObject<T>): TOptionalWithFlag<TObject<T>, true> =>
  Type.Optional(Type.Object(inner.properties, { field, wire: inner }));

export const many = <T extends TObject>(field: number, inner: T): TArray<T> =>
  Type.Array(inner, { field, wire: inner, default: [] });

/** TypeBox fills in a map's values only if they have a default themselves. */
export const messageMap = <T extends TProperties>(field: number, inner: TObject<T>): TRecord<TString, TObject<T>> =>
  Type.Record(Type.String(), Type.Object(inner.properties, { default: {} }), { field, wire: inner, default: {} });

const Duration = message({ seconds: whole(1), nanos: Type.Number({ field: 2, wire: 'int32', default: 0 }) });

/** A `google.protobuf.Duration`, which JSON writes as `1.5s`. */
export const duration = (field: number): TUnion<[TString, typeof Duration]> =>
  Type.Union([Type.String({ pattern: '^-?\\d+(\\.\\d+)?s$' }), Duration], { field, wire: Duration, default: '0s' });

export function millisecondsOf(given: Static<ReturnType<typeof duration>>): number {
  const seconds = typeof given === 'string' ? Number.parseFloat(given) : given.seconds + given.nanos / 1e9;
  return Math.round(seconds * 1e6) / 1000;
}

function typeOf(shape: TObject, root: protobuf.Root, made: Map<TSchema, protobuf.Type>): protobuf.Type {
  const known = made.get(shape);
  if (known) return known;
  const type = new protobuf.Type(`Message${made.size}`);
  made.set(shape, type);
  root.add(type);
  for (const [name, property] of Object.entries(shape.properties)) {
    const wire = KindGuard.IsObject(property.wire) ? typeOf(property.wire, root, made).name : String(property.wire);
    const id = Number(property.field);
    if (KindGuard.IsRecord(property)) type.add(new protobuf.MapField(name, id, 'string', wire));
    else type.add(new protobuf.Field(name, id, wire, KindGuard.IsArray(property) ? 'repeated' : undefined));
  }
  return type;
}

/** Decodes the binary form into the data of the JSON form. Throws if the bytes are no such message. */
export function decode(shape: TObject, bytes: Uint8Array): unknown {
  const type = typeOf(shape, new protobuf.Root(), new Map());
  // Unlike the reader of a Buffer, this one refuses a text that runs past the end.
  return type.toObject(type.decode(new protobuf.Reader(new Uint8Array(bytes))), { longs: Number, bytes: String });
}

/** The numbers of the fields that a binary message has at its top level. */
export function fieldNumbers(bytes: Uint8Array): number[] {
  const reader = new protobuf.Reader(bytes);
  const numbers = new Set<number>();
  while (reader.pos < reader.len) {
    const tag = reader.uint32();
    numbers.add(tag >>> 3);
    reader.skipType(tag & 7);
  }
  return [...numbers];
}

/** Fills in the defaults. `refuse` is given the place of the first value that does not fit the shape. */
export function complete<T extends TObject>(shape: T, data: unknown, refuse: (place: string) => Error): Static<T> {
  const filled = Value.Default(shape, data);
  if (Value.Check(shape, filled)) return filled;
  throw refuse(present(Value.Errors(shape, filled).First(), 'error').path);
}
