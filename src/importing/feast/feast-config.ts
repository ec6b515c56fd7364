import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { parseDocument } from 'yaml';
import { CONFIG_FILE } from '../../definitions/repo-files.js';
import { HindcastError } from '../../shared/errors.js';
import { isRecord } from '../../values/value.js';
import { textOf } from './read-registry.js';

/** The plain settings of one section, as text. */
export type Settings = Readonly<Record<string, string | undefined>>;

/** A Feast repo's folder, and what its `feature_store.yaml` says. Variables in it are left as they are written. */
export interface FeastConfig {
  readonly dir: string;
  readonly project: string;
  readonly registry: Settings;
  readonly online: Settings;
  readonly offline: Settings;
  readonly auth: Settings;
  /** The names of its other sections. */
  readonly others: readonly string[];
}

/** These say how Feast itself runs, and have no bearing on the values. */
const IRRELEVANT = ['provider', 'entity_key_serialization_version', 'project_description', 'flags', 'repo_path'];

/** Hindcast's own file of that name has none of these. */
const FEAST_ONLY = ['registry', 'offline_store', ...IRRELEVANT];

/** A section may be one text, which stands for its setting `main`. */
function settingsOf(section: unknown, main: string): Settings {
  if (typeof section === 'string') return { [main]: section };
  const plain = Object.entries(isRecord(section) ? section : {}).filter(([, value]) => typeof value !== 'object');
  return Object.fromEntries(plain.map(([key, value]) => [key, String(value)]));
}

export const hasVariable = (setting: string): boolean => /\$[{\w]/.test(setting);

/** Undefined if the folder has no `feature_store.yaml`, or one that is not Feast's. */
export function readFeastConfig(dir: string): FeastConfig | undefined {
  const path = join(dir, CONFIG_FILE);
  if (!existsSync(path)) return undefined;
  // Like Feast's parser, this one lets a repeated key replace the earlier one.
  const document = parseDocument(textOf(readFileSync(path), path), { version: '1.1', uniqueKeys: false });
  const [mistake] = document.errors;
  // The parser's own message quotes the line, which may hold a password.
  if (mistake) throw new HindcastError(`${path}:${mistake.linePos?.[0].line ?? 1} is not valid YAML. Correct it.`);
  const data: unknown = document.toJS();
  if (!isRecord(data) || !FEAST_ONLY.some((key) => key in data)) return undefined;
  const { project, registry, online_store: online, offline_store: offline, auth, ...others } = data;
  return {
    dir,
    project: String(project ?? ''),
    registry: settingsOf(registry ?? 'data/registry.db', 'path'),
    online: settingsOf(online, 'type'),
    offline: settingsOf(offline, 'type'),
    auth: settingsOf(auth, 'type'),
    others: Object.keys(others).filter((key) => !IRRELEVANT.includes(key)),
  };
}
