import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { cachedFolder, runProgram } from '../../support/cache.js';
import { ROOT } from '../../support/cli.js';
import { mavenJars } from '../../support/maven.js';
import { pythonWith } from '../../support/python.js';
import { pythonWithSpark, SPARK } from '../spark-python.js';

const LAKE_PACKAGES = [
  'deltalake==1.7.0',
  'pyiceberg[sql-sqlite,pyiceberg-core]==0.12.0',
  'pyarrow==26.0.1',
  'moto[s3]==5.2.7',
  'flask==3.1.2',
  'flask-cors==6.0.1',
];
const SPARK_JARS = ['org.apache.iceberg:iceberg-spark-runtime-4.1_2.13:1.12.0', 'io.delta:delta-spark_4.1_2.13:4.4.1'];

export const script = (name: string) => join(ROOT, 'test/peers/lake', name);

export const lakePython = () => pythonWith(LAKE_PACKAGES);

/** The folder of the tables that delta-rs and PyIceberg wrote. */
export async function pythonTables() {
  const writer = script('python_tables.py');
  return cachedFolder('lake-tables', [readFileSync(writer, 'utf8'), ...LAKE_PACKAGES], async (folder) =>
    runProgram(folder, await lakePython(), writer, folder),
  );
}

/** Spark brings its own copies of the other dependencies. */
const sparkJars = () =>
  mavenJars('spark-jars', SPARK_JARS, '-DincludeGroupIds=org.apache.iceberg,io.delta,io.unitycatalog');

/** The folder of the tables that one Spark process wrote. It needs Java 17 and Maven. */
export function sparkTables() {
  const writer = script('spark_tables.py');
  return cachedFolder('spark-tables', [readFileSync(writer, 'utf8'), SPARK, ...SPARK_JARS], async (folder) => {
    const [python, jars] = await Promise.all([pythonWithSpark(), sparkJars()]);
    await runProgram(folder, 'env', 'SPARK_LOCAL_IP=127.0.0.1', python, writer, folder, jars);
  });
}

/** The rows that a table's writer read from it. */
export function writersRows(folder: string, table: string): Record<string, unknown>[] {
  return JSON.parse(readFileSync(join(folder, `${table}.json`), 'utf8'));
}
