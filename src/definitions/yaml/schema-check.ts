import type { Static, TSchema } from '@sinclair/typebox';
import { Ajv, type ErrorObject } from 'ajv';
import type { Path, Problem, Report } from '../../shared/problem.js';
import { quote, suggest } from '../../shared/wording.js';
import { isRecord } from '../../values/value.js';

// Each schema is used only once or twice, so validating and optimizing it would take longer than it saves.
const ajv = new Ajv({
  code: { optimize: false },
  allErrors: true,
  verbose: true,
  strict: false,
  validateSchema: false,
  meta: false,
});

const TYPE_WORDS: Readonly<Record<string, string>> = {
  object: 'a map of keys and values',
  array: 'a list, such as [a, b]',
  string: 'text',
  boolean: 'true or false',
  integer: 'a whole number',
  number: 'a number',
};

function pathOf(error: ErrorObject): Path {
  const steps = error.instancePath.split('/').slice(1);
  return steps.map((step) => step.replaceAll('~1', '/').replaceAll('~0', '~'));
}

function toProblem(error: ErrorObject): Problem {
  const { keyword, params, parentSchema, data, propertyName } = error;
  const path = pathOf(error);
  const subject = path.length === 0 ? 'the file' : quote(String(path.findLast((step) => !/^\d+$/.test(String(step)))));
  const hint: unknown = parentSchema?.patternErrorMessage;
  if (propertyName !== undefined) {
    return {
      path: [...path, propertyName],
      onKey: true,
      message: `${quote(propertyName)} is not a valid name. ${hint ?? ''}`,
    };
  }
  if (keyword === 'additionalProperties') {
    const key = String(params.additionalProperty);
    const message = `unknown key ${quote(key)}. ${suggest(key, Object.keys(parentSchema?.properties ?? {}))}`;
    return { path: [...path, key], onKey: true, message };
  }
  if (keyword === 'required') {
    return { path, onKey: true, message: `${subject} needs the key ${quote(params.missingProperty)}. Add it.` };
  }
  const shown = typeof data === 'object' ? 'this' : JSON.stringify(data);
  if (keyword === 'enum') {
    return { path, message: `${shown} is not allowed for ${subject}. ${suggest(String(data), params.allowedValues)}` };
  }
  if (hint !== undefined) return { path, message: `${shown} is not valid for ${subject}. ${hint}` };
  if (keyword === 'type') {
    const each = /^\d+$/.test(String(path.at(-1))) ? 'each item of ' : '';
    return { path, message: `${each}${subject} must be ${TYPE_WORDS[params.type] ?? 'a single value'}.` };
  }
  if (keyword === 'uniqueItems')
    return { path: [...path, params.i], message: `${subject} lists this twice. Remove one.` };
  if (/^min(Items|Length|Properties)$/.test(keyword) && params.limit === 1) {
    return { path, message: `${subject} cannot be empty.` };
  }
  return { path, message: `${subject} ${error.message}.` };
}

/**
 * Removes the entry at a path. For an item of a list it removes the whole list, since the other items' indexes would
 * shift.
 */
function remove(data: unknown, path: Path): string | undefined {
  const [step, ...rest] = path;
  if (step === undefined || typeof data !== 'object' || data === null) return undefined;
  const child: unknown = Reflect.get(data, step);
  const removed = remove(child, rest);
  if (removed !== undefined || !isRecord(data)) return removed;
  return Reflect.deleteProperty(data, step) ? String(step) : undefined;
}

/**
 * Reports every schema violation, and returns the valid parts of the data so that later checks can still run on them.
 * The names of the invalid entries are added to `removed`.
 */
export function checkSchema<T extends TSchema>(
  schema: T,
  original: unknown,
  report: Report,
  removed = new Set<string>(),
): Static<T> | undefined {
  const validate = ajv.compile<Static<T>>(schema);
  const data: unknown = structuredClone(original);
  for (let round = 0; ; round++) {
    if (validate(data)) return data;
    const errors = (validate.errors ?? []).filter(({ keyword }) => keyword !== 'if' && keyword !== 'propertyNames');
    const problems = errors.map(toProblem);
    if (round === 0) problems.forEach(report);
    const names = problems.map(({ path }) => remove(data, path)).filter((name) => name !== undefined);
    if (names.length === 0) return undefined;
    for (const name of names) removed.add(name);
  }
}
