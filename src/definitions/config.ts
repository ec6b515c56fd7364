import type { Problem, Report } from '../shared/problem.js';
import { quote } from '../shared/wording.js';
import { type Config, ConfigSchema } from './config-schema.js';
import { checkConnections } from './connections.js';
import { DefinitionsError, type Diagnostic } from './diagnostic.js';
import { CONFIG_FILE, type RepoFile, readRepoFile } from './repo-files.js';
import { fillVariables, fromEnvironment, type Variables } from './variables.js';
import { checkSchema } from './yaml/schema-check.js';
import { parseYaml } from './yaml/yaml-document.js';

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
export function checkConfig(file: RepoFile, variables: Variables, diagnostics: Diagnostic[]): Config | undefined {
  const found: Diagnostic[] = [];
  const [document, extra] = parseYaml(file, found);
  let config: Config | undefined;
  if (extra)
    found.push(extra.locate({ path: [], message: 'this file holds one document. Move definitions to another.' }));
  if (document) {
    const report: Report = (problem) => found.push(document.locate(problem));
    const connectionProblems: Problem[] = [];
    const { data, written } = fillVariables(document.data, variables, (problem) =>
      problem.path[0] === 'connections' ? connectionProblems.push(problem) : report(problem),
    );
    // Any variable could be a secret, whatever its name, so an error quotes the setting as it is written.
    const asWritten = (message: string): string =>
      [...written].reduce(
        (text, [value, setting]) => text.replace(quote(value), () => `the value of ${quote(setting)}`),
        message,
      );
    config = checkSchema(ConfigSchema, data, (problem) => report({ ...problem, message: asWritten(problem.message) }));
    if (config) checkStore(config, report);
    if (config) checkConnections(config, report);
    if (config && connectionProblems.length > 0) config = { ...config, connectionProblems };
  } else if (found.length === 0) {
    found.push({ file: CONFIG_FILE, line: 1, column: 1, message: 'the file is empty. Add "project: NAME".' });
  }
  diagnostics.push(...found.map(withoutSecrets));
  return found.length === 0 ? config : undefined;
}

export function loadConfig(dir: string): Config {
  const diagnostics: Diagnostic[] = [];
  const config = checkConfig(readRepoFile(dir, CONFIG_FILE), fromEnvironment, diagnostics);
  if (!config) throw new DefinitionsError(diagnostics);
  return config;
}
