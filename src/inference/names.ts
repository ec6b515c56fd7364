import { CONSTANT_NAMES } from '../shared/engine-names.js';

/** Names that an expression could not use without quotes. */
const AWKWARD = [
  ...CONSTANT_NAMES,
  ...'null not and or case when then else end select interval distinct all'.split(' '),
];

const LONGEST = 56;

/** The words of a header, in lower case and joined by underscores. */
export function snakeCase(text: string): string {
  const words = text
    .normalize()
    .replace(/(\p{Ll})(\p{Lu})/gu, '$1 $2')
    .toLowerCase();
  return words.replace(/[^\p{L}\p{M}\d]+|[^\w\u00c0-\uffff]|[\ud800-\udfff]/gu, '_').replace(/^_+|_+$/g, '');
}

/** `wanted`, or if that is taken, the same with the first number that makes it free. */
export function freeName(wanted: string, taken: readonly string[]): string {
  let name = wanted;
  for (let number = 2; taken.includes(name); number++) name = `${wanted}_${number}`;
  return name;
}

/** A valid name for each header. One that is valid already stays as it is, and no other takes it. */
export function fieldNames(headers: readonly string[]): Map<string, string> {
  const isValid = (name: string): boolean => /^[a-z]\w{0,127}$/i.test(name) && !AWKWARD.includes(name.toLowerCase());
  const taken = headers.filter(isValid);
  return new Map(
    headers.map((header) => {
      if (isValid(header)) return [header, header];
      const words = snakeCase(header).slice(0, LONGEST);
      const plain = /^\p{L}/u.test(words) && !AWKWARD.includes(words);
      const name = freeName(plain ? words : `column_${words}`.replace(/_$/, ''), taken);
      taken.push(name);
      return [header, name];
    }),
  );
}

/** A valid name for a table, a log or an entity. */
export function objectName(text: string, fallback: string): string {
  const name = snakeCase(text.normalize('NFD').replace(/[^ -~]/g, '')).slice(0, LONGEST);
  return /^[a-z]/.test(name) ? name : `${fallback}_${name}`.replace(/_$/, '');
}
