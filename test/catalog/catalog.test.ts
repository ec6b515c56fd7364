import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { expect, onTestFinished, test } from 'vitest';
import { BROWSER, launchBrowser } from '../support/browser.js';
import { succeed } from '../support/cli.js';
import { lines, makeRepo, openRepo, put, tempDir } from '../support/repo.js';

const MARKUP = '</p></script><img src=x onerror=document.title=1>';

const files = {
  'd.yaml': lines(
    'entities: { thing: { keys: { id: int64 } } }',
    'tables:',
    '  stats:',
    `    description: "${MARKUP}"`,
    '    owner: growth',
    '    tags: { pii: none }',
    '    entities: [thing]',
    '    timestamp: ts',
    '    lookback: 30d',
    '    source: { file: stats.jsonl }',
    '    features: { visits: int32, score: float64, tier: string, day: date, sizes: array<int32>, never: bool }',
    'events:',
    '  orders:',
    '    entities: [thing]',
    '    timestamp: ts',
    '    source: { file: stats.jsonl }',
    '    columns: { score: float64 }',
    '    aggregations: { bought: { function: count, window: all, description: Purchases so far } }',
    'feature_services:',
    '  churn: { lookups: [{ from: stats, features: [visits] }, { from: orders }], pipeline: scale }',
    'pipelines:',
    '  scale: { stages: [standard_scaler: { input: bought, output: scaled }] }',
  ),
  'stats.jsonl': lines(
    ...Array.from({ length: 48 }, (_, n) =>
      JSON.stringify({
        id: n % 5,
        ts: `2025-03-01T10:${String(n).padStart(2, '0')}:00Z`,
        visits: n % 4 === 0 ? null : n % 4,
        score: n === 47 ? 240 : n / 10,
        tier: n < 30 ? MARKUP : `tier ${n}`,
        day: `2025-01-0${1 + (n % 2)}`,
        sizes: Array(n % 2).fill(1),
        never: null,
      }),
    ),
  ),
  'labels.csv': lines('id,event_timestamp', '1,2025-03-01T10:30:00Z', '2,2025-03-01T10:10:00Z'),
};

test('profiles count every row once', async () => {
  const { store } = await openRepo(files);
  const { tables } = await store.catalog();
  const profiles = Object.fromEntries(tables.flatMap((table) => table.profiles).map((one) => [one.name, one]));
  expect(profiles).toMatchObject({
    visits: { rows: 48, nulls: 12, distribution: { min: 1, max: 3, counts: [12, 12, 12] } },
    score: { distribution: { min: 0, max: 240, scale: 'log', counts: { 23: 1 } } },
    tier: { distribution: { values: { 0: { value: MARKUP, count: 30 }, length: 5 }, others: 14 } },
    day: { distribution: { min: '2025-01-01', max: '2025-01-02', counts: [24, 24] } },
    sizes: { distribution: { counts: [24, 24] } },
    never: { nulls: 48, distribution: undefined },
    bought: { rows: 5, distribution: { min: 9n, max: 10n, counts: [2, 3] } },
  });
  expect((await store.catalog({ profiles: false })).tables.flatMap((table) => table.profiles)).toEqual([]);
});

test('a long tail or an outlier does not squeeze a histogram into one bar', async () => {
  const columns = {
    spend: 'if(number % 3 = 0, 0, exp(number / 100))',
    refunds: 'exp(number / 100) * if(number % 10 = 0, -1, 1)',
    sentinel: 'if(number = 0, -999999, 1000 + number / 100)',
    orders: 'intDiv(1000, number + 1)',
    even: 'number / 7',
  };
  const query = `SELECT toDateTime(number) AS ts, ${Object.entries(columns).map(([name, value]) => `${value} AS ${name}`)} FROM numbers(1000)`;
  const features = Object.fromEntries(
    Object.keys(columns).map((name) => [name, name === 'orders' ? 'int32' : 'float64']),
  );
  const { store } = await openRepo({
    'd.yaml': JSON.stringify({ tables: { t: { entities: [], timestamp: 'ts', source: { query }, features } } }),
  });
  const rows = await store
    .getHistorical({
      features: ['t:*'],
      entitiesQuery: 'SELECT toDateTime(number) AS event_timestamp FROM numbers(1000)',
    })
    .toArray();
  for (const { name, distribution } of (await store.catalog()).tables[0]!.profiles) {
    const { counts, edges, scale } = distribution as any;
    expect(scale, name).toBe(name === 'even' ? 'linear' : 'log');
    expect(Math.max(...counts), name).toBeLessThanOrEqual(500);
    if (name === 'even') continue;
    const binOf = (value: any) => edges.slice(0, -1).findLastIndex((edge: number) => edge <= value);
    expect(counts, name).toEqual(
      counts.map((_: number, bin: number) => rows.filter((row) => binOf(row[name]) === bin).length),
    );
  }
});

const watched = {
  'd.yaml': lines(
    'entities: { thing: { keys: { id: int64 } } }',
    'tables:',
    '  stats:',
    '    entities: [thing]',
    '    timestamp: ts',
    '    freshness: 2d',
    '    source: { file: stats.csv }',
    '    features: { age: { type: int32, checks: { min: 0, max: 120 } } }',
    'feature_services:',
    '  quote:',
    '    lookups: [{ from: stats }]',
    '    inputs: { channel: string }',
    '    derived: { adult: { type: bool, sql: age >= 18 }, letters: { type: int32, sql: length(channel) } }',
    '    log: { sample: 1 }',
  ),
  'stats.csv': lines('id,ts,age', ...Array.from({ length: 200 }, (_, id) => `${7770000 + id},2025-03-01,${id}`)),
};

test.skipIf(!BROWSER)(
  'the page shows checks, derived features, and the train part against what was served',
  async () => {
    const { store, path } = await openRepo(watched);
    const rows = (channel: string) =>
      Array.from({ length: 200 }, (_, id) => ({ id: 7770000 + id, event_timestamp: '2025-03-02', channel }));
    await store.fit({ service: 'quote', entities: rows('web') });
    await store.materialize();
    await store.getOnline({ service: 'quote', entities: rows(MARKUP) }).toArray();
    const catalog = await store.catalog({ output: path('catalog.html') });
    expect(catalog.services[0]).toMatchObject({
      profiles: [{ name: 'adult', distribution: { values: [{ value: 'true', count: 182 }, { count: 18 }] } }],
      servedProfiles: [{ name: 'letters', distribution: { min: MARKUP.length, counts: [200] } }],
    });
    expect(catalog.tables[0]!.checked!.checks[1]).toMatchObject({ offending: 79, examples: [] });
    expect((await store.catalog({ profiles: false })).services[0]).not.toHaveProperty('drift');

    const browser = await launchBrowser();
    onTestFinished(() => browser.close());
    const page = await browser.newPage({ offline: true, viewport: { width: 380, height: 700 } });
    const textAt = async (anchor: string) => {
      await page.goto(`${pathToFileURL(path('catalog.html')).href}#${anchor}`);
      expect(await page.evaluate('document.documentElement.scrollWidth')).toBe(380);
      return page.locator(`[id="${anchor}"]`).innerText();
    };
    expect(await textAt('overview')).toMatch(/not fresh.*2 of 3 failed/s);
    expect(await textAt('table.stats')).toMatch(/min 0\s+passed.*max 120\s+failed\s+broken by 79 of 200 rows/s);
    expect(await textAt('service.quote')).toMatch(/over all keys.*as served.*200 train rows of quote@1/s);
    expect(await page.locator('[data-drift=age]').innerText()).toMatch(/stable\s+PSI 0.000\s+≤ 19\s+10% → 10%/);
    expect(await page.locator('[data-drift=channel]').innerText()).toMatch(/drifted.*1 unseen category/s);
    const widths = await page
      .locator('[data-drift=channel] rect')
      .evaluateAll((bars) => bars.map((bar) => bar.getAttribute('width')));
    expect(widths).toEqual(['100%', '0%', '0%', '100%']);
    expect(await page.locator('img').count()).toBe(0);
  },
);

test('no secret and no path reaches the page, even from a source that cannot be read', async () => {
  const elsewhere = tempDir();
  put(elsewhere, { 'far.csv': lines('v', '1') });
  const query = "SELECT 1 AS v WHERE 'it''s hunter1' != $$hunter2$$ /* hunter3 */ AND 'a\\\\' != 'hunter4' -- hunter5";
  const { store, path, dir, warnings } = await openRepo({
    'd.yaml': JSON.stringify({
      tables: {
        remote: { entities: [], source: { query }, features: { v: 'int64' } },
        far: { entities: [], source: { file: join(elsewhere, 'far.csv') }, features: { v: 'int64' } },
      },
      feature_services: { s: { lookups: [{ from: 'remote' }] } },
    }),
  });
  put(elsewhere, { 'far.csv': lines('v', 'broken') });
  await store.catalog({ output: path('catalog.html') });
  const page = readFileSync(path('catalog.html'), 'utf8');
  for (const secret of ['hunter', elsewhere, dir]) expect(page).not.toContain(secret);
  for (const shown of ['SELECT 1 AS v', 'far.csv', 'source unreadable']) expect(page).toContain(shown);
  expect(warnings.join()).toContain('far is listed without all its figures');
});

test('a value that does not fit its type drops the profiles of its table, and the page is still made', async () => {
  const table = (value: number) => `{ entities: [], source: { query: SELECT ${value} AS v }, features: { v: int32 } }`;
  const { store, warnings } = await openRepo({ 'd.yaml': `tables: { bad: ${table(3e9)}, good: ${table(3)} }` });
  const { tables } = await store.catalog({});
  expect(tables.map(({ name, profiles }) => `${name} ${profiles.length}`)).toEqual(['bad 0', 'good 1']);
  expect(warnings.join()).toMatch(/bad is listed without all its figures.*not a valid int32/);
});

test('the command writes a page, or prints JSON, and overwrites no other kind of file', async () => {
  const dir = makeRepo(files);
  await succeed(dir, 'apply');
  expect(JSON.parse((await succeed(dir, 'catalog --json')).stdout).tables).toHaveLength(2);
  expect(existsSync(join(dir, 'catalog.html'))).toBe(false);
  await succeed(dir, 'catalog');
  expect(existsSync(join(dir, 'catalog.html'))).toBe(true);
  await expect(succeed(dir, 'catalog --output d.yaml')).rejects.toThrow('End the name in .html');
});

if (!BROWSER) console.warn('Skipping the test of the catalog in a browser: install chromium, or set CHROMIUM.');

test.skipIf(!BROWSER)('in a browser, the page needs no network, and can be searched and navigated', async () => {
  const { store, path } = await openRepo(files);
  await store.fit({ service: 'churn', entities: path('labels.csv') });
  await store.catalog({ output: path('catalog.html') });
  const browser = await launchBrowser();
  onTestFinished(() => browser.close());
  const page = await browser.newPage({ offline: true });
  const [requests, errors]: string[][] = [[], []];
  page.on('request', (request) => requests!.push(request.url()));
  page.on('console', (message) => errors!.push(message.text()));
  page.on('pageerror', (error) => errors!.push(error.message));
  const url = pathToFileURL(path('catalog.html')).href;
  await page.goto(url);
  const shown = page.locator('section:visible');
  const textOf = async (anchor: string) => {
    await page.locator(`[id="${anchor}"]`).waitFor();
    return shown.innerText();
  };

  expect(await shown.locator('.lineage title').allTextContents()).toEqual([
    'stats.jsonl',
    'orders',
    'stats',
    'churn',
    'scale',
  ]);
  expect(await shown.locator('.lineage path').count()).toBe(5);
  await shown.locator('.lineage a.table').click();
  const table = await textOf('table.stats');
  for (const text of [MARKUP, 'Owner: growth', 'pii=none', '30d', '25% null', 'array<int32>', '2025-03-01 10:47 UTC'])
    expect(table).toContain(text);
  expect(await shown.locator('[data-name=visits] .histogram rect').count()).toBe(3);
  expect(await shown.locator('.category').first().textContent()).toContain(MARKUP);
  expect(await page.locator('img').count()).toBe(0);

  await page.locator('#search').fill('PURCHASES');
  expect(await page.locator('nav a:visible').allTextContents()).toEqual(['ordersbought', 'churnbought']);
  await page.locator('nav a:visible').last().click();
  expect(await textOf('service.churn')).toContain('churn@1');
  await shown.locator('summary').click();
  expect(await shown.innerText()).toContain('ASOF LEFT JOIN');
  await page.locator('#search').fill('nowhere');
  expect(await page.locator('nav').innerText()).toBe('Nothing matches.');

  await page.setViewportSize({ width: 380, height: 700 });
  expect(await page.evaluate('document.documentElement.scrollWidth')).toBe(380);
  const background = () => page.evaluate('getComputedStyle(document.body).backgroundColor');
  const light = await background();
  await page.emulateMedia({ colorScheme: 'dark' });
  expect(await background()).not.toBe(light);
  expect({ requests, errors }).toEqual({ requests: [url], errors: [] });
});
