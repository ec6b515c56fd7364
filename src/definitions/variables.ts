import { CREDENTIAL_NAME, urlCredentials } from '../shared/credentials.js';
import type { Path, Report } from '../shared/problem.js';
import { rememberSecret } from '../shared/secrets.js';
import { isRecord } from '../values/value.js';

const VARIABLE = /\$\{([A-Za-z_]\w*)(?::-([^}]*))?\}/g;

const SECRET_VARIABLE = /(KEY|_PWD|(^|_)(PASS|AUTH|PAT))$/i;

/** Gives the value of `${name}` or `${name:-fallback}`. Undefined if it has none. */
export type Variables = (name: string, fallback: string | undefined) => string | undefined;

export const fromEnvironment: Variables = (name, fallback) =>
  fallback === undefined ? process.env[name] : process.env[name] || fallback;

/** Reads nothing from the environment. A variable with no default stands for itself, under its name in lower case. */
export const withoutEnvironment: Variables = (name, fallback) => fallback ?? name.toLowerCase();

/** The data of `feature_store.yaml` with its variables filled in. */
export interface Filled {
  readonly data: unknown;
  /** Each setting that has a variable, by its value, as it is written in the file. */
  readonly written: ReadonlyMap<string, string>;
}

/**
 * Substitutes variables after parsing, so that their values are never interpreted as YAML. Every secret among the
 * settings is remembered, so that no output shows it.
 */
export function fillVariables(data: unknown, variables: Variables, report: Report): Filled {
  const written = new Map<string, string>();
  function fillText(text: string, path: Path): string {
    const isCredential = CREDENTIAL_NAME.test(String(path.at(-1)));
    let isIncomplete = false;
    const filled = text.replace(VARIABLE, (_, name: string, fallback: string | undefined) => {
      const value = variables(name, fallback);
      if (value === undefined) {
        const message = `the environment variable ${name} is not set. Set it, or write \${${name}:-default}.`;
        report({ path, message });
        isIncomplete = true;
      } else if (value !== withoutEnvironment(name, fallback)) {
        // Hindcast prints other settings, such as the project's name, so there even an ordinary word must be masked.
        const isSecret = CREDENTIAL_NAME.test(name) || SECRET_VARIABLE.test(name);
        if (isSecret) rememberSecret(value, { everywhere: !isCredential });
      }
      return value ?? 'unset';
    });
    const isStandIn = isIncomplete || (filled !== text && variables === withoutEnvironment);
    for (const secret of isCredential && !isStandIn ? [filled] : urlCredentials(filled)) rememberSecret(secret);
    if (filled !== text) written.set(filled, text);
    return filled;
  }
  function fill(value: unknown, path: Path): unknown {
    if (typeof value === 'string') return fillText(value, path);
    if (!isRecord(value)) return value;
    return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, fill(item, [...path, key])]));
  }
  return { data: fill(data, []), written };
}
