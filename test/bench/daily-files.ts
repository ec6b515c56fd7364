import { copyFileSync, mkdirSync, readdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { cached } from './cache.js';
import { duck } from './duck.js';
import { applyRepo, definitionsOf, tableFile, tableNames, type Workload } from './workload.js';

export const DAYS = 365;

/** A folder with one Parquet file for each day of a table's year, named by its date and in time order. */
async function dailyFolder(workload: Workload, table: string): Promise<string> {
  const file = await tableFile(workload, table);
  const dir = await cached('days', file, async (dir) => {
    mkdirSync(join(dir, 'days'));
    const copies = Array.from({ length: DAYS }, (_, index) => {
      const day = new Date(Date.UTC(2024, 0, 1 + index)).toISOString().slice(0, 10);
      const rows = `FROM t WHERE ts >= '${day}' AND ts < TIMESTAMPTZ '${day}' + INTERVAL 1 DAY ORDER BY ts`;
      return `COPY (${rows}) TO '${join(dir, 'days', `${day}.parquet`)}'`;
    });
    await duck(`CREATE TABLE t AS FROM '${file}'; ${copies.join(';')}`);
  });
  return join(dir, 'days');
}

/** A repo whose tables each read a folder of daily files. The folders start empty. */
export async function dailyRepo(dir: string, workload: Workload) {
  const tables: { source: string; folder: string; names: string[] }[] = [];
  for (const table of tableNames(workload)) {
    const source = await dailyFolder(workload, table);
    tables.push({ source, folder: join(dir, table), names: readdirSync(source).sort() });
    mkdirSync(join(dir, table), { recursive: true });
  }
  const definitions = await definitionsOf(workload, (table) => `${table}/`);
  let days = 0;
  return {
    dir,
    /** Adds the next days' files to every folder. */
    addDays(count: number) {
      if (days + count > DAYS) throw new Error(`the workload has only ${DAYS} days`);
      for (const { source, folder, names } of tables) {
        for (const name of names.slice(days, days + count)) copyFileSync(join(source, name), join(folder, name));
      }
      days += count;
    },
    /** Starts again from an empty store, with the definitions applied. */
    reset() {
      rmSync(join(dir, '.hindcast'), { recursive: true, force: true });
      return applyRepo(dir, definitions);
    },
  };
}

export type DailyRepo = Awaited<ReturnType<typeof dailyRepo>>;
