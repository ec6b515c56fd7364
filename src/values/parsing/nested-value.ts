import { list, literal, type Sql, sql } from '../../sql/sql.js';
import { isJsonText, jsonMember } from './parse-json.js';
import { asPlainText, baseType, isNumberType, isTextType } from './source-value.js';

/** A value of a file or a source that may be a struct, a map or a list. */
export interface NestedValue {
  readonly value: Sql;
  /** The ClickHouse type of `value`. */
  readonly type: string;
  /** True where a struct or a map is null, which ClickHouse reads as an empty one. */
  readonly isNull?: Sql;
  /** The value as JSON, if `value` alone cannot distinguish the string `"7"` from the number 7. */
  readonly json?: Sql;
  /** True where the value should have come from a JSON object, and the text around it is not JSON. */
  readonly malformed?: Sql;
  /** Adds what a file states about a named field, or with no name about an item, and its ClickHouse type does not. */
  refine?(part: NestedValue, name?: string): NestedValue;
}

const TYPE_TOKEN = /`(?:[^`\\]|\\.)*`|'(?:[^'\\]|\\.)*'|./gs;

/** Splits a type such as `Map(K, V)` into its name and its arguments. */
export function splitType(type: string): [name: string, parameters: string[]] {
  const [, name = '', inner] = /^(\w+)(?:\((.*)\))?$/s.exec(baseType(type)) ?? [];
  const parameters = inner ? [''] : [];
  let depth = 0;
  for (const [token] of inner?.matchAll(TYPE_TOKEN) ?? []) {
    if (token === '(') depth++;
    if (token === ')') depth--;
    if (token === ',' && depth === 0) parameters.push('');
    else parameters[parameters.length - 1] += token;
  }
  return [name, parameters.map((parameter) => parameter.trim())];
}

const partOf = (whole: NestedValue, part: NestedValue, name?: string): NestedValue =>
  whole.refine?.(part, name) ?? part;

/** The fields of a struct. Those of a plain tuple have no names. */
export function fieldsOf(struct: NestedValue): [name: string | undefined, field: NestedValue][] {
  return splitType(struct.type)[1].map((member, index) => {
    const [, quoted, bare, own = member] = /^(?:`((?:[^`\\]|\\.)*)`|(\w+)) (.*)$/s.exec(member) ?? [];
    const name = quoted?.replace(/\\(.)/gs, '$1') ?? bare;
    const value = sql`tupleElement(assumeNotNull(${struct.value}), ${index + 1})`;
    return [name, partOf(struct, { value, type: own }, name)];
  });
}

const isNullOf = ({ value, isNull }: NestedValue): Sql => isNull ?? sql`${value} IS NULL`;

/** The items of a list, which are none if it is null. */
export const itemsOf = ({ value, type }: NestedValue): Sql =>
  type.startsWith('Variant') ? sql`variantElement(${value}, ${literal(baseType(type))})` : value;

function scalarJson({ value, type }: NestedValue): Sql {
  const text = sql`toString(${value})`;
  // Unlike toJSONString, concat does not put 64-bit integers in quotes.
  if (/^(JSON|Object)/.test(baseType(type))) return sql`concat(${value}, '')`;
  if (/^B?Float/.test(baseType(type)))
    return sql`if(isNaN(${value}), 'null', replaceRegexpOne(${text}, ${literal('^-?\\d+$')}, ${literal('\\0.0')}))`;
  return isNumberType(type) ? text : sql`toJSONString(${isTextType(type) ? text : value})`;
}

/** Prints a value as JSON, never as SQL's null. The text is not valid JSON if it holds an infinity or binary data. */
export function jsonOf(whole: NestedValue, depth = 0): Sql {
  const [kind, [first = '', second = '']] = splitType(whole.type);
  const [key, item] = [sql`_hc_key_${depth}`, sql`_hc_part_${depth}`];
  const itemJson = (type: string): Sql => jsonOf(partOf(whole, { value: item, type }), depth + 1);
  const around = (open: string, parts: Sql, close: string): Sql =>
    sql`if(${isNullOf(whole)}, 'null', concat(${literal(open)}, arrayStringConcat(${parts}, ','), ${literal(close)}))`;
  if (kind === 'Array') return around('[', sql`arrayMap(${item} -> ${itemJson(first)}, ${itemsOf(whole)})`, ']');
  if (kind === 'Map') {
    const member = sql`concat(toJSONString(toString(${key})), ':', ${itemJson(second)})`;
    return around(
      '{',
      sql`arrayMap((${key}, ${item}) -> ${member}, mapKeys(${whole.value}), mapValues(${whole.value}))`,
      '}',
    );
  }
  if (kind !== 'Tuple') return kind === 'Nothing' ? sql`'null'` : sql`ifNull(${scalarJson(whole)}, 'null')`;
  const fields = fieldsOf(whole);
  const members = fields.map(
    ([name, field]) =>
      sql`concat(${literal(name === undefined ? '' : `${JSON.stringify(name)}:`)}, ${jsonOf(field, depth)})`,
  );
  const named = fields.every(([name]) => name !== undefined);
  return around(named ? '{' : '[', sql`[${list(members)}]`, named ? '}' : ']');
}

/** A value as the JSON text to read it from. Text is taken to be that already, unless it came from JSON itself. */
export function asDocument(source: NestedValue): NestedValue {
  if (source.json) return { value: source.json, type: 'Nullable(String)' };
  return /^(Tuple|Map|Array)/.test(baseType(source.type)) ? { value: jsonOf(source), type: 'String' } : source;
}

/** Makes a field null where `absent` is true. */
function unless(absent: Sql, field: NestedValue): NestedValue {
  const base = baseType(field.type);
  if (/^(Tuple|Map)/.test(base)) return { ...field, isNull: sql`(${absent} OR ${isNullOf(field)})` };
  const type = base.startsWith('Array') ? `Variant(${base})` : `Nullable(${base})`;
  return { ...field, value: sql`if(${absent}, NULL, ${field.value})`, type };
}

function memberOfJson(text: Sql, path: string): NestedValue {
  const json = jsonMember(text, path.split('.'));
  const value = sql`if(startsWith(${json}, '"'), JSONExtractString(ifNull(${json}, '')), ${json})`;
  return { value, type: 'Nullable(String)', json, malformed: sql`(${text} != '' AND NOT ${isJsonText(text)})` };
}

/** The field at a path such as `city` or `geo.lat` of a struct, a map or a JSON object. Undefined if there can be none. */
function fieldAt(whole: NestedValue, path: string): NestedValue | undefined {
  const [kind, [keyType = '', itemType = '']] = splitType(whole.type);
  if (kind === 'Nothing') return whole;
  if (kind === 'String') return memberOfJson(asPlainText(whole.value, whole.type), path);
  if (kind === 'JSON') return memberOfJson(jsonOf(whole), path);
  if (kind === 'Map' && isTextType(keyType)) {
    const [name = '', ...rest] = path.split('.');
    const nested = rest.length > 0 && /^(Tuple|Map)/.test(baseType(itemType));
    const key = literal(nested ? name : path);
    const item = partOf(whole, { value: sql`${whole.value}[${key}]`, type: itemType });
    const found = unless(sql`NOT mapContains(${whole.value}, ${key})`, item);
    return nested ? fieldAt(found, rest.join('.')) : found;
  }
  if (kind !== 'Tuple') return undefined;
  const fields = fieldsOf(whole);
  return findPath(path, (name) => {
    const field = fields.find(([own]) => own === name)?.[1];
    return field && unless(isNullOf(whole), field);
  });
}

/** Resolves a name such as `a.b.c`: as a whole if possible, else as the field `c` of `a.b`, else as `b.c` of `a`. */
export function findPath(path: string, find: (name: string) => NestedValue | undefined): NestedValue | undefined {
  for (let end = path.length; end > 0; end = path.lastIndexOf('.', end - 1)) {
    const whole = find(path.slice(0, end));
    if (whole) return end === path.length ? whole : fieldAt(whole, path.slice(end + 1));
  }
  return undefined;
}
