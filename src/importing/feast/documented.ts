import type { DocumentedSpec } from '../../definitions/schema.js';
import { CREDENTIAL_NAME } from '../../shared/credentials.js';
import { quote } from '../../shared/wording.js';
import { type Notes, withoutCredentials } from '../draft.js';
import type { FeastDocumented } from './project.js';

/** Feast keeps the inner types of structs and nested lists in tags of its own. */
const INTERNAL_TAG = /^feast:/;

/** An object's description, owner and tags, without anything that looks like a secret. */
export function documented({ description, owner = '', tags }: FeastDocumented, notes: Notes): DocumentedSpec {
  const cleaned = (text: string, what: string, isSecret = false): string => {
    const clean = isSecret ? '***' : withoutCredentials(text);
    if (clean !== text) notes.todo(`What looks like a secret in ${what} is masked. Restore it if it is none.`);
    return clean;
  };
  const kept = Object.keys(tags)
    .filter((name) => !INTERNAL_TAG.test(name))
    .sort()
    .map((name) => [name, cleaned(tags[name] ?? '', `the tag ${quote(name)}`, CREDENTIAL_NAME.test(name))]);
  return {
    ...(description && { description: cleaned(description, 'a description') }),
    ...(owner && { owner: cleaned(owner, 'the owner') }),
    ...(kept.length > 0 && { tags: Object.fromEntries(kept) }),
  };
}

export function isDocumented({ description, owner, tags }: FeastDocumented): boolean {
  return Boolean(description || owner || Object.keys(tags).length > 0);
}
