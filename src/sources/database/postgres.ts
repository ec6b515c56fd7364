import { checkServerIdentity } from 'node:tls';
import pg from 'pg';
import { messageOf } from '../../shared/errors.js';
import { isDocument, type ScalarType, type ValueType } from '../../values/value-type.js';
import { type DatabaseColumn, type Dialect, type Driver, type Link, LOCK_WAIT_SECONDS } from './dialect.js';

/**
 * The settings decide how values are printed, and keep the order of rows the same from one read to the next.
 *
 * The isolation level must not be stricter. The snapshot would then be taken before the table is locked, and a table
 * that is truncated and filled again in between would look empty. One statement is consistent at any level.
 */
const BEGIN = `BEGIN ISOLATION LEVEL READ COMMITTED READ ONLY;
SET LOCAL DateStyle = ISO;
SET LOCAL IntervalStyle = iso_8601;
SET LOCAL extra_float_digits = 3;
SET LOCAL bytea_output = hex;
SET LOCAL synchronize_seqscans = off;
SET LOCAL max_parallel_workers_per_gather = 0;
SET LOCAL lock_timeout = '${LOCK_WAIT_SECONDS}s'`;

const TYPES = `SELECT own.oid::text AS id, own.typcategory AS category, coalesce(base.typname, item.typname, own.typname) AS name
FROM pg_catalog.pg_type own
LEFT JOIN pg_catalog.pg_type item ON own.typcategory = 'A' AND item.oid = own.typelem
LEFT JOIN pg_catalog.pg_type base ON base.oid = item.typbasetype
WHERE own.oid = ANY($1::oid[])`;

const PRIMARY_KEY = `SELECT attname AS name
FROM pg_catalog.pg_constraint JOIN pg_catalog.pg_attribute ON attrelid = conrelid AND attnum = ANY(conkey)
WHERE conrelid = $1::regclass AND contype = 'p'
ORDER BY array_position(conkey, attnum)`;

interface PostgresType {
  readonly id: string;
  /** `A` for an array, and `C` or `P` for a row. */
  readonly category: string;
  /** For an array, the name of its items' type. */
  readonly name: string;
}

/** The types that are not read as plain text. One with a `cast` is converted to that type first. */
const KNOWN_TYPES = new Map<string, { readonly type: ScalarType; readonly cast?: string }>([
  ['int2', { type: 'int32' }],
  ['int4', { type: 'int32' }],
  ['int8', { type: 'int64' }],
  // Printed by itself, a real would be read as another float64 than the one that it equals.
  ['float4', { type: 'float32', cast: 'float8' }],
  ['float8', { type: 'float64' }],
  ['numeric', { type: 'float64' }],
  ['money', { type: 'float64', cast: 'numeric' }],
  ['bool', { type: 'bool' }],
  // The cast drops the spaces that pad a char(n).
  ['bpchar', { type: 'string', cast: 'text' }],
  ['bytea', { type: 'bytes' }],
  ['json', { type: 'json' }],
  ['jsonb', { type: 'json' }],
  ['date', { type: 'date' }],
  ['timestamp', { type: 'timestamp' }],
  ['timestamptz', { type: 'timestamp' }],
]);

const quoteName = (name: string): string => `"${name.replaceAll('"', '""')}"`;

function columnOf(name: string, { category, name: typeName }: Omit<PostgresType, 'id'>): DatabaseColumn {
  const column = quoteName(name);
  const { type, cast } = KNOWN_TYPES.get(typeName) ?? { type: 'string' };
  if (category === 'A') {
    const listType: ValueType = isDocument(type) ? type : `array<${type}>`;
    const items = cast ? `${column}::${cast}[]` : column;
    return { name, type: listType, expression: `to_json(${items})` };
  }
  if (category === 'C' || typeName === 'record') return { name, type: 'json', expression: `to_json(${column})` };
  if (typeName !== 'timestamptz') return { name, type, expression: cast ? `${column}::${cast}` : column };
  const inUtc = `(${column} AT TIME ZONE 'UTC')::text || 'Z'`;
  return { name, type, expression: `CASE WHEN isfinite(${column}) THEN ${inUtc} ELSE ${column}::text END` };
}

/** The extended protocol refuses a text that holds several statements, one of which could end the transaction. */
const oneStatement = (text: string) => ({
  text,
  queryMode: 'extended',
  rowMode: 'array',
  types: { getTypeParser: () => String },
});

function open({ address, tls, socket, onError }: Link): Driver {
  const { host, port, user, password, database } = address;
  const client = new pg.Client({
    host,
    port,
    user,
    password,
    database,
    application_name: 'hindcast',
    stream: () => socket,
    ssl: tls
      ? {
          ...tls.files,
          rejectUnauthorized: tls.verifyAuthority,
          checkServerIdentity: (_, certificate) =>
            tls.verifyHost ? checkServerIdentity(host, certificate) : undefined,
        }
      : false,
  });
  client.on('error', onError);
  return {
    async begin(timezone) {
      await client.connect();
      await client.query(BEGIN);
      await client.query("SELECT set_config('TimeZone', $1, true)", [timezone]);
    },
    async describe(select) {
      const { fields } = await client.query(oneStatement(select));
      const { rows } = await client.query<PostgresType>(TYPES, [fields.map(({ dataTypeID }) => dataTypeID)]);
      const types = new Map(rows.map((type) => [Number(type.id), type]));
      return fields.map(({ name, dataTypeID }) => columnOf(name, types.get(dataTypeID) ?? { category: '', name: '' }));
    },
    primaryKey: async (table) =>
      (await client.query<{ name: string }>(PRIMARY_KEY, [table])).rows.map(({ name }) => name),
    read: (select, _, onRow) =>
      new Promise((resolve, reject) => {
        // With a listener for rows and no callback, the driver does not collect them.
        const query = new pg.Query<(string | null)[]>(oneStatement(select));
        query.on('row', (row) => onRow(row.map((cell) => cell ?? undefined)));
        query.on('error', reject).on('end', () => resolve());
        client.query(query);
      }),
    end: () => client.end(),
  };
}

export const postgres: Dialect = {
  name: 'Postgres',
  schemes: ['postgres', 'postgresql'],
  defaultPort: 5432,
  quotedText: /(--[^\n]*|\/\*.*?\*\/)|\b[eE]'(?:[^'\\]|\\.|'')*'|'[^']*'|"[^"]*"|\$(\w*)\$.*?\$\2\$/gs,
  quoteName,
  open,
  codeOf: (error) => (error instanceof pg.DatabaseError ? error.code : undefined),
  faults: {
    '28000': 'login',
    '28P01': 'login',
    '3D000': 'login',
    '42501': 'rights',
    '42P01': 'missing',
    '25006': 'write',
    '40001': 'interrupted',
    '55P03': 'interrupted',
    '57014': 'interrupted',
    '57P01': 'interrupted',
    '57P02': 'interrupted',
    '57P03': 'interrupted',
  },
  lacksTls: (error) => messageOf(error).includes('does not support SSL'),
};
