import { join } from 'node:path';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { FeatureStore } from '../../src/index.js';
import { lines, openRepo, put, tempDir } from '../support/repo.js';

test('inferred definitions apply, and give back the values of the file', async () => {
  const repo = await openRepo({
    'd.yaml': 'entities: { shopper: { keys: { customer_id: int64 } } }',
    'sales 2025.csv': lines(
      'Customer ID;Invoice Date;Unit Price (€);zip;paid;null;2nd;Straße;a;a',
      '17850.0;13/01/2025 09:00;1,5;01234;true;x;3;Süd;1;2',
      ';14/01/2025 09:00;2,25;99999;false;y;NA;Nord;1;2',
      '12583.0;02/01/2025 09:00;1.234,5;00001;FALSE;z;;Ost;1;2',
    ),
    'log/1.jsonl': lines('{"sku":"007","ts":1735722000,"tags":["a"],"at_home":{"city":"Oslo"}}'),
    'log/2.jsonl': lines('{"sku":"007","ts":1735725600,"n":2}'),
  });
  const { store, path } = repo;
  const sales = await store.infer({ source: path('sales 2025.csv') });
  expect(parse(sales.yaml).tables.sales_2025).toMatchObject({
    entities: ['shopper'],
    source: { where: 'customer_id IS NOT NULL', date_order: 'dmy' },
  });
  expect(sales.notes.join('\n')).toMatch(/two columns named "a".*"Customer ID" is empty in 1 of 3 rows/s);
  const log = await store.infer({ source: path('log'), events: true, key: ['SKU'] });
  expect(parse(log.yaml).events.log.columns).toEqual({ tags: 'array<string>', at_home: 'json', n: 'int64' });

  repo.put({ 'sales.yaml': sales.yaml, 'log.yaml': log.yaml });
  await store.apply();
  const at = (day: string) => `2025-01-${day}T12:00:00Z`;
  const entities = [
    { customer_id: 17850, sku: '007', event_timestamp: at('13') },
    { customer_id: 12583, sku: '7', event_timestamp: at('02') },
  ];
  const rows = await store.getHistorical({ features: ['sales_2025:*', 'log:*'], entities }).toArray();
  expect(rows).toMatchObject([
    { unit_price: 1.5, zip: '01234', paid: true, column_null: 'x', straße: 'Süd' },
    { unit_price: 1234.5, zip: '00001', paid: false, column_2nd: null },
  ]);
  expect(rows.map((row) => Number(row.log_count_30d))).toEqual([2, 0]);

  await store.getHistorical({ features: ['sales_2025:*'], entities }).toFile(path('out.parquet'));
  const typed = parse((await store.infer({ source: path('out.parquet'), key: ['sku'] })).yaml).tables.out;
  expect(typed).toMatchObject({
    timestamp: 'event_timestamp',
    features: { unit_price: 'float64', zip: 'string', paid: 'bool', column_2nd: 'int64' },
  });
});

test('with no repo, a file that can be read in two ways is refused with the flag that decides', async () => {
  // This keeps one engine running for all the calls.
  await openRepo({});
  const source = join(tempDir(), 'f.csv');
  const infer = (options: object, ...rows: string[]) => {
    put('/', { [source]: lines(...rows) });
    return FeatureStore.infer({ source, ...options });
  };
  await expect(infer({}, 'id,day,v', '1,03/04/2025,1')).rejects.toThrow('--date-order');
  expect((await infer({ dateOrder: 'mdy' }, 'id,day,v', '1,03/04/2025,1')).yaml).toContain('date_order: mdy');
  await expect(infer({}, 'id;v', '1;1.234')).rejects.toThrow('--decimal');
  await expect(infer({}, 'id,start,end', '1,2025-01-01,2025-01-02')).rejects.toThrow('--timestamp');
  await expect(infer({}, 'user_id,item_id,v', '1,2,3')).rejects.toThrow('--key');
  await expect(infer({}, 'id,ts,v', '1,2025-01-01,3', '2,soon,4')).rejects.toThrow(/f\.csv:3 column "ts": "soon"/);
  const { yaml, notes } = await infer({ global: true, static: true }, 'seen,v', '2025-01-01,1', '2025-02-30,2');
  expect(parse(yaml).tables.f).toMatchObject({ entities: [], features: { seen: 'string', v: 'int64' } });
  expect(notes.join()).toContain('"seen" is read as text');
});
