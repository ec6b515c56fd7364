import type { Path, Report } from '../shared/problem.js';
import { quote, suggest } from '../shared/wording.js';
import type { Documented } from './model.js';
import type { DocumentedSpec } from './schema.js';

/** Finds what a name in the YAML refers to, or reports it as unknown. */
export function resolveName<T extends { readonly name: string }>(
  objects: readonly T[],
  name: string,
  what: string,
  path: Path,
  report: Report,
  onKey = false,
): T | undefined {
  const found = objects.find((object) => object.name === name);
  if (found) return found;
  const known = objects.map((object) => object.name);
  report({ path, onKey, missing: name, message: `unknown ${what} ${quote(name)}. ${suggest(name, known)}` });
  return undefined;
}

export function resolveDocumented({ description, owner, tags }: DocumentedSpec): Documented {
  if (tags === undefined || Array.isArray(tags)) return { description, owner, tags };
  const entries = Object.entries(tags).map(([name, value]) => [name, String(value)]);
  return { description, owner, tags: Object.fromEntries(entries) };
}

/** One use of a name that must be unique. `role` completes the sentence "it is ...". */
export interface Claim {
  readonly name: string;
  readonly role: string;
  readonly path: Path;
}

/** Reports each name that is used twice, with both of its roles. */
export function checkDistinct(claims: readonly Claim[], hint: string, report: Report): void {
  const roles = new Map<string, string>();
  for (const { name, role, path } of claims) {
    const first = roles.get(name);
    if (first === undefined) roles.set(name, role);
    else report({ path, onKey: true, message: `${quote(name)} is both ${first} and ${role}. ${hint}` });
  }
}
