import { present } from '../shared/errors.js';
import type { Problem, Report } from '../shared/problem.js';
import { rememberQuerySecrets } from '../shared/secrets.js';
import { quote } from '../shared/wording.js';
import { isRecord } from '../values/value.js';
import { checkConfig } from './config.js';
import type { Config } from './config-schema.js';
import { connectionKindsOf } from './connections.js';
import { DefinitionsError, type Diagnostic } from './diagnostic.js';
import type { Model } from './model.js';
import { CONFIG_FILE, filesDigest, type RepoFile, readDefinitionFiles, readRepoFile } from './repo-files.js';
import { resolveModel } from './resolve-model.js';
import { DefinitionsSchema, type DefinitionsSpec } from './schema.js';
import { rememberSourceSecrets } from './source-secrets.js';
import { fromEnvironment, type Variables } from './variables.js';
import { checkSchema } from './yaml/schema-check.js';
import { parseYaml, type YamlDocument } from './yaml/yaml-document.js';

/** A repo's YAML, parsed and validated. */
export interface Repo {
  readonly config: Config;
  readonly model: Model;
  readonly digest: string;
  /** Finds a problem's file, line and column. Its path must start with a section and an object's name. */
  locate(problem: Problem): Diagnostic;
}

/** Records which document defines each object, and reports any object that is defined twice. */
function claimObjects(document: YamlDocument, owners: Map<string, YamlDocument>, diagnostics: Diagnostic[]): void {
  for (const [section, objects] of Object.entries(isRecord(document.data) ? document.data : {})) {
    for (const name of Object.keys(isRecord(objects) ? objects : {})) {
      const place = { path: [section, name], onKey: true };
      const first = owners.get(`${section}/${name}`)?.locate({ ...place, message: '' });
      if (first) {
        const message = `${quote(name)} is already defined at ${first.file}:${first.line}:${first.column}. Rename or remove one.`;
        diagnostics.push(document.locate({ ...place, message }));
      } else {
        owners.set(`${section}/${name}`, document);
      }
    }
  }
}

/** The first definition of a name wins, as in `claimObjects`. */
function merge(first: DefinitionsSpec, second: DefinitionsSpec): DefinitionsSpec {
  return {
    entities: { ...second.entities, ...first.entities },
    tables: { ...second.tables, ...first.tables },
    events: { ...second.events, ...first.events },
    feature_services: { ...second.feature_services, ...first.feature_services },
    pipelines: { ...second.pipelines, ...first.pipelines },
  };
}

/** Reads and checks a repo without a database. Throws one error that holds every mistake. */
export function loadRepo(dir: string, variables = fromEnvironment): Repo {
  return parseRepo(readRepoFile(dir, CONFIG_FILE), readDefinitionFiles(dir), variables);
}

/** Like `loadRepo`, for files that have been read already. */
export function parseRepo(configFile: RepoFile, files: readonly RepoFile[], variables: Variables): Repo {
  const diagnostics: Diagnostic[] = [];
  const config = checkConfig(configFile, variables, diagnostics);
  const unreadable: Diagnostic[] = [];
  const owners = new Map<string, YamlDocument>();
  const removed = new Set<string>();
  let spec: DefinitionsSpec = {};
  for (const document of files.flatMap((file) => parseYaml(file, unreadable))) {
    claimObjects(document, owners, diagnostics);
    const report: Report = (problem) => diagnostics.push(document.locate(problem));
    spec = merge(spec, checkSchema(DefinitionsSchema, document.data, report, removed) ?? {});
  }
  const locate = (problem: Problem): Diagnostic =>
    present(owners.get(`${problem.path[0]}/${problem.path[1]}`), 'document').locate(problem);
  const mayBeBroken = (name: string): boolean =>
    removed.has(name) ||
    files.some((file) => unreadable.some((broken) => broken.file === file.name) && file.content.includes(name));
  const model = resolveModel(spec, config && connectionKindsOf(config), (problem) => {
    if (problem.missing === undefined || !mayBeBroken(problem.missing)) diagnostics.push(locate(problem));
  });
  rememberSourceSecrets(model);
  if (!config || diagnostics.length + unreadable.length > 0) {
    // An error may quote a query that did not make it into the model.
    for (const { content } of files) rememberQuerySecrets(content.toString());
    throw new DefinitionsError([...diagnostics, ...unreadable]);
  }
  return { config, model, digest: filesDigest(files), locate };
}
