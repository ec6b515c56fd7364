import type { Path, Report } from '../shared/problem.js';
import { isRecord } from '../values/value.js';
import { type Config, ConfigSchema } from './config-schema.js';
import { DefinitionsError, type Diagnostic } from './diagnostic.js';
import { CONFIG_FILE, readRepoFile } from './repo-files.js';
import { checkSchema } from './schema-check.js';
import { parseYaml } from './yaml-document.js';

const VARIABLE = /\$\{([A-Za-z_]\w*)(?::-([^}]*))?\}/g;

/** Substitutes environment variables after parsing, so that their values are never interpreted as YAML. */
function fillVariables(data: unknown, path: Path, report: Report): unknown {
  if (isRecord(data)) {
    return Object.fromEntries(
      Object.entries(data).map(([key, item]) => [key, fillVariables(item, [...path, key], report)]),
    );
  }
  if (typeof data !== 'string') return data;
  return data.replace(VARIABLE, (_, name: string, fallback: string | undefined) => {
    const value = process.env[name];
    if (fallback !== undefined) return value || fallback;
    if (value === undefined) {
      report({ path, message: `the environment variable ${name} is not set. Set it, or write \${${name}:-default}.` });
    }
    return value ?? 'unset';
  });
}

function checkStore({ store = {} }: Config, report: Report): void {
  if (store.url && store.path) {
    report({ path: ['store', 'path'], onKey: true, message: 'a store has a "url" or a "path", not both. Remove one.' });
  }
  if (store.url !== undefined) return;
  for (const key of ['username', 'password', 'cluster'] as const) {
    if (store[key])
      report({ path: ['store', key], onKey: true, message: `"${key}" is for a server. Add "url", or remove it.` });
  }
}

/**
 * Any line of this file may hold a password, even under a misspelled key, so an error quotes only lines that cannot.
 */
function withoutSecrets({ excerpt, ...diagnostic }: Diagnostic): Diagnostic {
  const harmless = /^\s*(project:.*|\w+:\s*(\$\{\w+\})?\s*)$/.test(excerpt?.text ?? '');
  return harmless ? { ...diagnostic, excerpt } : diagnostic;
}

/** Reads `feature_store.yaml`, adding its mistakes to `diagnostics`. */
export function checkConfig(dir: string, diagnostics: Diagnostic[]): Config | undefined {
  const found: Diagnostic[] = [];
  const [document, extra] = parseYaml(readRepoFile(dir, CONFIG_FILE), found);
  let config: Config | undefined;
  if (extra)
    found.push(extra.locate({ path: [], message: 'this file holds one document. Move definitions to another.' }));
  if (document) {
    const report: Report = (problem) => found.push(document.locate(problem));
    config = checkSchema(ConfigSchema, fillVariables(document.data, [], report), report);
    if (config) checkStore(config, report);
  } else if (found.length === 0) {
    found.push({ file: CONFIG_FILE, line: 1, column: 1, message: 'the file is empty. Add "project: NAME".' });
  }
  diagnostics.push(...found.map(withoutSecrets));
  return found.length === 0 ? config : undefined;
}

export function loadConfig(dir: string): Config {
  const diagnostics: Diagnostic[] = [];
  const config = checkConfig(dir, diagnostics);
  if (!config) throw new DefinitionsError(diagnostics);
  return config;
}
