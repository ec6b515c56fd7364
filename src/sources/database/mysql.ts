import { isIP } from 'node:net';
import mysql2, { type FieldPacket, type RowDataPacket } from 'mysql2';
import { HindcastError, systemCodeOf } from '../../shared/errors.js';
import { isBinary, type ScalarType } from '../../values/value-type.js';
import { type DatabaseColumn, type Dialect, type Driver, type Link, LOCK_WAIT_SECONDS } from './dialect.js';

const { Types } = mysql2;

/** A server's `sql_select_limit` would silently cut the result short. */
const BEGIN = [
  `SET NAMES utf8mb4, sql_select_limit = 18446744073709551615, lock_wait_timeout = ${LOCK_WAIT_SECONDS}`,
  'SET TRANSACTION ISOLATION LEVEL REPEATABLE READ',
  'START TRANSACTION READ ONLY',
];

const UNKNOWN_TIME_ZONE = '1298';
const BINARY_CHARACTER_SET = 63;
const UNSIGNED_FLAG = 32;
/** MariaDB's JSON is text with this extended format. */
const MARIADB_JSON_FORMAT = 'json';

/** The types that are neither text nor binary data. */
const VALUE_TYPES = new Map<number | string | undefined, ScalarType>([
  ...[Types.TINY, Types.SHORT, Types.INT24, Types.LONG, Types.YEAR].map((type) => [type, 'int32'] as const),
  ...[Types.LONGLONG, Types.BIT].map((type) => [type, 'int64'] as const),
  ...[Types.DOUBLE, Types.DECIMAL, Types.NEWDECIMAL].map((type) => [type, 'float64'] as const),
  ...[Types.DATE, Types.NEWDATE].map((type) => [type, 'date'] as const),
  ...[Types.DATETIME, Types.TIMESTAMP].map((type) => [type, 'timestamp'] as const),
  ...[Types.TIME, Types.NULL].map((type) => [type, 'string'] as const),
  [Types.FLOAT, 'float32'],
  [Types.JSON, 'json'],
  [MARIADB_JSON_FORMAT, 'json'],
]);

const quoteName = (name: string): string => `\`${name.replaceAll('`', '``')}\``;

function typeOf({ columnType, columnLength, characterSet, flags, extendedFormat }: FieldPacket): ScalarType {
  if ((columnType === Types.TINY || columnType === Types.BIT) && columnLength === 1) return 'bool';
  if (columnType === Types.LONG && Number(flags) & UNSIGNED_FLAG) return 'int64';
  return VALUE_TYPES.get(extendedFormat ?? columnType) ?? (characterSet === BINARY_CHARACTER_SET ? 'bytes' : 'string');
}

function expressionOf({ name, columnType }: FieldPacket): string {
  const column = quoteName(name);
  // A FLOAT is printed with six digits, and a DOUBLE(m, d) with d decimals. A product of doubles has all of its digits.
  if (columnType === Types.FLOAT || columnType === Types.DOUBLE) return `${column} * 1e0`;
  if (columnType === Types.BIT) return `CAST(${column} AS UNSIGNED)`;
  if (columnType !== Types.TIMESTAMP) return column;
  // A TIMESTAMP is printed in the session's zone, where an hour can occur twice. The zero date is passed on as it is.
  const seconds = `UNIX_TIMESTAMP(${column})`;
  const inUtc = `CONCAT(CAST('1970-01-01' AS DATETIME(6)) + INTERVAL ${seconds} SECOND, 'Z')`;
  return `IF(${seconds} > 0, ${inUtc}, CAST(${column} AS CHAR))`;
}

function columnOf(field: FieldPacket): DatabaseColumn {
  return { name: field.name, type: typeOf(field), expression: expressionOf(field) };
}

function codeOf(error: unknown): string | undefined {
  return error instanceof Error && 'sqlState' in error && 'errno' in error ? `${error.errno}` : undefined;
}

function open({ address, tls, socket, onError }: Link): Driver {
  const { host, port, user, password, database } = address;
  if (tls?.verifyHost && isIP(host)) {
    // The driver would check the certificate against the name "localhost".
    throw new HindcastError('sslmode=verify-full needs the name of a MySQL host. Put it in the place of the address.');
  }
  const connection = mysql2.createConnection({
    host,
    user,
    password,
    database,
    stream: socket.connect(port, host),
    connectTimeout: 0,
    flags: ['-LOCAL_FILES'],
    ssl: tls && { ...tls.files, rejectUnauthorized: tls.verifyAuthority, verifyIdentity: tls.verifyHost },
  });
  connection.on('error', onError);
  const promised = connection.promise();
  return {
    async begin(timezone) {
      const zone = timezone === 'UTC' ? "'+00:00'" : connection.escape(timezone);
      await promised.query(`SET time_zone = ${zone}`).catch((error: unknown) => {
        // Many servers have no tables of named zones. They stay in their own, which `timezone` usually names.
        if (codeOf(error) !== UNKNOWN_TIME_ZONE) throw error;
      });
      for (const statement of BEGIN) await promised.query(statement);
    },
    describe: async (select) => (await promised.query(select))[1].map(columnOf),
    async primaryKey(table) {
      const [keys] = await promised.query<RowDataPacket[]>(`SHOW KEYS FROM ${table} WHERE Key_name = 'PRIMARY'`);
      return keys.map((key) => String(key.Column_name));
    },
    read: (sql, columns, onRow) =>
      new Promise((resolve, reject) => {
        const encodings = columns.map(({ type }) => (isBinary(type) ? 'hex' : 'utf8'));
        // With no callback, the driver does not collect the rows.
        connection
          .query({ sql, rowsAsArray: true, typeCast: false })
          .on('result', (row: unknown) => {
            if (Array.isArray(row)) onRow(row.map((cell: Buffer | null, index) => cell?.toString(encodings[index])));
          })
          .on('error', reject)
          .on('end', resolve);
      }),
    end: () => promised.end(),
  };
}

export const mysql: Dialect = {
  name: 'MySQL',
  schemes: ['mysql', 'mariadb'],
  defaultPort: 3306,
  quotedText: /((?:--(?=\s|$)|#)[^\n]*|\/\*.*?\*\/)|'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*"|`[^`]*`/gs,
  quoteName,
  open,
  codeOf,
  faults: {
    1044: 'login',
    1045: 'login',
    1049: 'login',
    1698: 'login',
    1142: 'rights',
    1143: 'rights',
    1046: 'missing',
    1146: 'missing',
    1792: 'write',
    1053: 'interrupted',
    1205: 'interrupted',
    1317: 'interrupted',
    1927: 'interrupted',
  },
  lacksTls: (error) => systemCodeOf(error) === 'HANDSHAKE_NO_SSL_SUPPORT',
};
