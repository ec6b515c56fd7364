import type { TSchema } from '@sinclair/typebox';
import { Value } from '@sinclair/typebox/value';
import { freeName, objectName, snakeCase } from '../inference/names.js';
import { FieldName, KeyName, ObjectName } from '../shared/schema-parts.js';

/** Gives the name in Hindcast of a name from another product. */
export type Namer = (name: string) => string;

/** A name that is valid and not `reserved` stays as it is, and no changed name takes it. */
function namer(names: readonly string[], rule: TSchema, mend: Namer, reserved: readonly string[]): Namer {
  const stays = (name: string): boolean => Value.Check(rule, name) && !reserved.includes(name);
  const taken = [...reserved, ...names.filter(stays)];
  const changed = new Map<string, string>();
  for (const name of new Set(names.filter((one) => !stays(one)).sort())) {
    const free = freeName(mend(name), taken);
    taken.push(free);
    changed.set(name, free);
  }
  return (name) => changed.get(name) ?? name;
}

function mendField(rule: TSchema, prefix: string): Namer {
  return (name) => {
    const words = snakeCase(name).slice(0, 100);
    return Value.Check(rule, words) ? words : `${prefix}_${words}`;
  };
}

export const objectNames = (names: readonly string[], prefix: string): Namer =>
  namer(names, ObjectName, (name) => objectName(name, prefix), []);

export const keyNames = (names: readonly string[]): Namer => namer(names, KeyName, mendField(KeyName, 'key'), []);

export const featureNames = (names: readonly string[], reserved: readonly string[] = []): Namer =>
  namer(names, FieldName, mendField(FieldName, 'feature'), reserved);

export const isFeatureName = (name: string): boolean => Value.Check(FieldName, name);
