import { freeName } from '../../inference/names.js';

/** The connections that the imported sources need. Equal ones are listed once. */
export class Connections {
  readonly byName = new Map<string, object>();
  /** Whether a source is read in place, which makes its ClickHouse server the project's store. */
  needsServer = false;

  /** Returns the name of the connection. */
  add(wanted: string, connection: object): string {
    const same = [...this.byName].find(([, known]) => JSON.stringify(known) === JSON.stringify(connection));
    const name = same?.[0] ?? freeName(wanted, [...this.byName.keys()]);
    this.byName.set(name, connection);
    return name;
  }
}

/** The text that stands for an environment variable in `feature_store.yaml`. */
export function variable(name: string, fallback?: string): string {
  return `\${${name}${fallback === undefined ? '' : `:-${fallback}`}}`;
}
