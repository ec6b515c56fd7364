import { existsSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { queryCredentials } from '../../shared/credentials.js';
import { isS3Url, schemeOf } from '../../shared/s3-url.js';
import { quote } from '../../shared/wording.js';
import { isRecord } from '../../values/value.js';
import { type Notes, withoutCredentials } from '../draft.js';
import { type Connections, variable } from './connections.js';
import type { FeastConfig, Settings } from './feast-config.js';
import { type Folders, localPath } from './paths.js';
import type { FeastSource } from './registry-shape.js';

export interface Surroundings extends Folders {
  readonly config?: FeastConfig;
  readonly connections: Connections;
}

/** The keys of a `source` that say where it is. */
export type Location = Readonly<Record<string, string>>;

/** Why a source cannot be read, as the end of a sentence that starts with the source. */
type Obstacle = string;

/** Besides a URL, this is `dbfs:/rows` or a chain such as `zip::s3://bucket/rows`. One letter is a Windows drive. */
const ELSEWHERE = /^(?!file:)[\w+.:-]{2,}:\//i;

function storedAt(key: string, uri: string, endpoint: string, around: Surroundings, notes: Notes): Location | Obstacle {
  if (uri === '') return 'has no path';
  if (!ELSEWHERE.test(uri)) return { [key]: localPath(uri, around, notes) };
  // A password may itself hold a `/` or an `@`.
  const bare = uri.replace(/\/\/[^/]*:[^@]*@([^/]*@)?/, '//').replace(/\?.*=.*/s, '');
  if (!isS3Url(uri)) return `is at ${bare}, and Hindcast reads only local files and S3`;
  const address = endpoint.replace(/\/\/.*@/s, '//').replace(/\?.*/s, '');
  if (bare !== uri || address !== endpoint) {
    notes.todo('The login in its URL is left out. Set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY instead.');
  }
  if (address === '') return { [key]: bare };
  const s3 = { endpoint: schemeOf(address) ? address : `https://${address}` };
  return { [key]: bare, connection: around.connections.add('lake', { s3 }) };
}

/** A custom source keeps its settings as JSON. They may hold secrets, so each is read by name. */
function customSettings({ customOptions }: FeastSource): Settings {
  try {
    const data: unknown = JSON.parse(Buffer.from(customOptions?.configuration ?? '', 'base64').toString());
    const entries = Object.entries(isRecord(data) ? data : {});
    return Object.fromEntries(entries.flatMap(([key, value]) => (typeof value === 'string' ? [[key, value]] : [])));
  } catch {
    return {};
  }
}

/** Feast pastes a table's name into its SQL, so the name may be any relation. `qualify` is given a plain name. */
function relation({ table, query = '' }: Settings, qualify: (table: string) => string): Location | Obstacle {
  if (table && /^("[^".]+"|[\w$]+)(\.("[^".]+"|[\w$]+))?$/.test(table)) return { table: qualify(table) };
  const text = table ? `SELECT * FROM ${table}` : query.trim();
  if (text === '') return 'names no table and no query';
  // Postgres's `pgp_` functions take their key as an argument.
  const hasSecret =
    queryCredentials(text).length > 0 || withoutCredentials(text) !== text || /\bpgp_\w+\s*\(/i.test(text);
  return hasSecret ? 'is a query that seems to hold a secret, so it is not copied here' : { query: text };
}

/** A table's name, with the schema or database that Feast's settings give it. */
function within(space: string | undefined, table: string, notes: Notes): string {
  if (!space || table.includes('.')) return table;
  if (/^\w+$/.test(space)) return `${space}.${table}`;
  notes.todo(`Feast looked for the table ${table} in ${space}. Write that schema or database before the table's name.`);
  return table;
}

function postgres(settings: Settings, { config, connections }: Surroundings, notes: Notes): Location | Obstacle {
  const schema = config?.offline.db_schema;
  // Postgres folds a name without quotes to lower case, and Hindcast takes a name as it is written.
  const folded = (table: string): string =>
    table.replace(/"([^"]*)"|[^"]+/g, (bare, quoted?: string) => quoted ?? bare.toLowerCase());
  const found = relation(settings, (table) => folded(within(schema, table, notes)));
  if (typeof found === 'string') return found;
  if (found.query && schema && schema !== 'public') {
    notes.todo(`Feast ran its query in the schema ${schema}. Write that before each table's name in the query.`);
  }
  return { ...found, connection: connections.add('postgres', { postgres: variable('POSTGRES_URL') }) };
}

function clickhouse(settings: Settings, { config, connections }: Surroundings, notes: Notes): Location | Obstacle {
  const found = relation(settings, (table) => within(config?.offline.database, table, notes).replaceAll('"', ''));
  connections.needsServer ||= typeof found !== 'string';
  return found;
}

/** Only a catalog knows where its table is. If the warehouse is a folder, the usual layout gives a good guess. */
function iceberg(
  { warehouse = '', namespace = '', table = '' }: Settings,
  around: Surroundings,
  notes: Notes,
): Location | Obstacle {
  const named = `the Iceberg table ${namespace}.${table} of a catalog`;
  const folders = [namespace, `${namespace}.db`].map((space) => `${warehouse.replace(/\/$/, '')}/${space}/${table}`);
  const exists = (folder: string): boolean =>
    existsSync(join(resolve(around.root, folder.replace(/^file:\/\//, '')), 'metadata'));
  const folder = isS3Url(warehouse) ? folders[0] : folders.find(exists);
  if (folder === undefined) return `is ${named}, and Hindcast needs its folder, as "source: { iceberg: FOLDER }"`;
  notes.todo(`Feast reads ${named}. Hindcast asks no catalog, so check that this folder is the table's location.`);
  return storedAt('iceberg', folder, '', around, notes);
}

function spark(
  options: NonNullable<FeastSource['sparkOptions']>,
  around: Surroundings,
  notes: Notes,
): Location | Obstacle {
  const { path, table, fileFormat, tableFormat } = options;
  const format = tableFormat
    ? ((tableFormat.deltaFormat && 'delta') ?? (tableFormat.icebergFormat && 'iceberg'))
    : fileFormat;
  if (path === '') return table ? `is the Spark table ${table}` : 'is a query in Spark SQL';
  if (format === 'delta' || format === 'iceberg') return storedAt(format, path, '', around, notes);
  if (format && /^(parquet|csv|json)$/.test(format)) return storedAt('file', path, '', around, notes);
  return `is at ${path}, in a format that Hindcast does not read`;
}

function locationOf(source: FeastSource, around: Surroundings, notes: Notes): Location | Obstacle {
  const { fileOptions, sparkOptions } = source;
  if (fileOptions) {
    const { uri, fileFormat, s3EndpointOverride } = fileOptions;
    return storedAt(fileFormat.deltaFormat ? 'delta' : 'file', uri, s3EndpointOverride, around, notes);
  }
  if (sparkOptions) return spark(sparkOptions, around, notes);
  const className = source.dataSourceClassType.split('.').at(-1);
  if (className === 'PostgreSQLSource') return postgres(customSettings(source), around, notes);
  if (className === 'ClickhouseSource') return clickhouse(customSettings(source), around, notes);
  if (className === 'IcebergSource') return iceberg(customSettings(source), around, notes);
  const warehouses = {
    BigQuery: source.bigqueryOptions,
    Redshift: source.redshiftOptions,
    Snowflake: source.snowflakeOptions,
    Trino: source.trinoOptions,
    Athena: source.athenaOptions,
  };
  const [name, options] = Object.entries(warehouses).find(([, given]) => given) ?? [];
  if (!options) return `is of a kind that Hindcast does not read (${className || 'unknown'})`;
  return `is ${options.table ? `the table ${options.table}` : 'a query'} in ${name}, which Hindcast does not read`;
}

/** Where a batch source is. If Hindcast cannot read it, a note says what to do, and the result is undefined. */
export function batchLocation(
  source: FeastSource,
  view: string,
  around: Surroundings,
  notes: Notes,
): Location | undefined {
  const found = locationOf(source, around, notes);
  if (typeof found === 'string') {
    return notes.todo(
      `Its source ${quote(source.name)} ${found}. Until it has rows, every feature is null. Export them as Parquet and add "source: { file: PATH }", or load them with "hindcast write --table ${view} --input FILE".`,
    );
  }
  if (source.connectionRef) {
    notes.todo(
      'Feast fetched the login of its source from a store of secrets. Put that login in a connection, as environment variables.',
    );
  }
  return found;
}
