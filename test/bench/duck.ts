import { DuckDBInstance } from '@duckdb/node-api';

/** Makes data or checks results with npm's DuckDB, which is never timed. Returns the rows of the last statement. */
export async function duck(statements: string): Promise<Record<string, any>[]> {
  const instance = await DuckDBInstance.create(':memory:');
  const connection = await instance.connect();
  try {
    return (await connection.runAndReadAll(`SET TimeZone = 'UTC'; ${statements}`)).getRowObjectsJson();
  } finally {
    connection.closeSync();
    instance.closeSync();
  }
}

/**
 * Throws unless Parquet files hold the same columns, and the same rows in the same order. `tolerance` is the relative
 * difference allowed between floats.
 */
export async function assertSameRows([first, ...others]: readonly string[], tolerance = 0): Promise<void> {
  const shape = async (path: string | undefined) => {
    const columns = await duck(`DESCRIBE FROM '${path}'`);
    const [size] = await duck(`SELECT count(*) AS n FROM '${path}'`);
    return { columns, text: `${size!.n} rows of ${columns.map((column) => column.column_name)}` };
  };
  const expected = await shape(first);
  if (expected.text.startsWith('0 ')) throw new Error(`${first} is empty`);
  const differs = expected.columns.map(({ column_name: name, column_type: type }) => {
    const [a, b] = [`a."${name}"`, `b."${name}"`];
    const close = `coalesce(abs(${a} - ${b}) <= ${tolerance} * greatest(1, abs(${a})), false)`;
    return `(${a} IS DISTINCT FROM ${b}${tolerance > 0 && /^(DOUBLE|FLOAT)$/.test(type) ? ` AND NOT ${close}` : ''})`;
  });
  for (const other of others) {
    const { text } = await shape(other);
    if (text !== expected.text) throw new Error(`${first} has ${expected.text}, but ${other} has ${text}`);
    const [row] = await duck(
      `SELECT a, b FROM '${first}' a POSITIONAL JOIN '${other}' b WHERE list_bool_or([${differs}]) LIMIT 1`,
    );
    if (row) throw new Error(`${first} and ${other} differ: ${JSON.stringify(row)}`);
  }
}
