import { afterAll, describe, expect, test } from 'vitest';
import type { TableSpec } from '../../src/compiler/tables/ddl.js';
import * as tables from '../../src/engine/tables.js';
import { type Sql, sql } from '../../src/sql/sql.js';
import { FRONT_CLUSTER } from '../support/front/protocol.js';
import { startFront } from '../support/front.js';
import { openWorkspace } from './support.js';

const front = await startFront();
afterAll(() => front.stop());
const cluster = { ...front.store, cluster: FRONT_CLUSTER };

const spec = (more: Partial<TableSpec> = {}): TableSpec => ({
  purpose: 'A test.',
  columns: [
    { name: sql`id`, type: sql`Int32` },
    { name: sql`v`, type: sql`UInt32` },
  ],
  orderBy: [sql`id`],
  shardBy: [sql`id`],
  ...more,
});

const fill = (table: Sql, value: number) => sql`INSERT INTO ${table} SELECT number, ${value} FROM numbers(100)`;
const totals = (from: Sql) => sql`SELECT toInt32(count()) AS rows, toInt32(sum(v)) AS sum FROM ${from}`;

describe.each([
  ['embedded', undefined, spec()],
  ['on a server', front.store, spec()],
  ['on a cluster, sharded,', cluster, spec()],
  ['on a cluster, on every node,', cluster, spec({ shardBy: [] })],
])('a table %s', (_, store, shape) => {
  test('is filled, swapped, added to, altered, renamed and dropped with nothing left over', async () => {
    const { workspace, engine, table, tables: names } = await openWorkspace(store);
    const staged = async (value: number) => {
      const made = await workspace.stageTable('next', shape);
      await engine.execute(fill(made, value));
      return made;
    };
    await tables.createTable(workspace, table('t'), shape);
    await engine.execute(fill(table('t'), 1));
    await tables.createTable(workspace, table('t'), shape);
    expect(await engine.query(totals(table('t')))).toEqual([{ rows: 100, sum: 100 }]);
    await tables.exchangeTables(workspace, await staged(2), table('t'));
    await tables.copyPartition(workspace, await staged(3), table('t'));
    await workspace.dispose();
    expect(await engine.query(totals(table('t')))).toEqual([{ rows: 200, sum: 500 }]);

    await tables.alterRows(workspace, table('t'), sql`DELETE WHERE id >= 10`);
    await tables.alterTable(workspace, table('t'), [sql`ADD COLUMN w Int32 DEFAULT 7`, sql`MODIFY COMMENT 'new'`]);
    await tables.renameTable(workspace, table('t'), table('u'));
    expect(await engine.query(totals(sql`${table('u')} WHERE w = 7`))).toEqual([{ rows: 20, sum: 50 }]);
    expect(await engine.query(sql`SHOW CREATE TABLE ${table('u')}`)).toEqual([
      { statement: expect.stringContaining("COMMENT 'new'") },
    ]);
    await tables.dropTable(workspace, table('u'));
    expect(await names()).toEqual([]);
  });

  test('that is exclusive has one creator', async () => {
    const { workspace, table, tables: names } = await openWorkspace(store);
    const create = () => tables.createTable(workspace, table('t'), { ...shape, exclusive: true });
    await create();
    await expect(create()).rejects.toMatchObject({ code: 'TABLE_ALREADY_EXISTS' });
    await tables.dropTable(workspace, table('t'));
    expect(await names()).toEqual([]);
  });
});

describe('on a cluster', () => {
  test('the rows of a key share a shard in every table, whatever the width of its type', async () => {
    const { workspace, engine } = await openWorkspace(cluster);
    const shards = [];
    for (const type of [sql`Int32`, sql`Int64`]) {
      const columns = [{ name: sql`id`, type }, spec().columns[1]!];
      const table = await workspace.stageTable('t', spec({ columns, replacingBy: sql`v` }));
      for (const value of [2, 1]) await engine.execute(fill(table, value));
      expect(await engine.query(totals(sql`${table} FINAL`))).toEqual([{ rows: 100, sum: 200 }]);
      const rows = await engine.query(sql`SELECT _shard_num AS shard FROM ${table} FINAL ORDER BY id`);
      shards.push(rows.map(({ shard }) => shard));
    }
    expect(shards[0]).toEqual(shards[1]);
    expect(new Set(shards[0])).toEqual(new Set([1, 2]));
  });

  test('a filter on a staging table reaches the shards, which do not have that table', async () => {
    const { workspace, engine } = await openWorkspace(cluster);
    const table = await workspace.stageTable('t', spec());
    await engine.execute(fill(table, 1));
    const keys = await workspace.stage('keys', sql`SELECT toInt32(number) AS id FROM numbers(10)`);
    const select = totals(sql`${table} WHERE id IN (SELECT id FROM ${keys})`);
    expect(await engine.query(select)).toEqual([{ rows: 10, sum: 10 }]);
    await expect(engine.query(select, { prefer_global_in_and_join: 0 })).rejects.toThrow('on one node only');
  });

  test('a table that every node shares takes a change of rows once, not once a shard', async () => {
    const { workspace } = await openWorkspace(cluster);
    const table = await workspace.stageTable('t', spec({ shardBy: [] }));
    await front.inject();
    await tables.alterRows(workspace, table, sql`DELETE WHERE id = 1`);
    const alters = (await front.inject()).filter(({ text }) => text.startsWith('ALTER'));
    expect(alters).toEqual([expect.objectContaining({ text: expect.not.stringContaining('ON CLUSTER') })]);
  });
});
