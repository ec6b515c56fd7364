import { expect, test } from 'vitest';
import { onBothStores, openServer } from '../support/serving.js';

const DEFINITIONS = `entities: { thing: { keys: { id: bytes } } }
tables:
  t:
    entities: [thing]
    features: { doc: json, blob: bytes, n: { type: int64, column: doc.deep.n } }
feature_services:
  s: { lookups: [{ from: t }], inputs: { context: json } }
`;
const DOCUMENT =
  '{"2":1.0,"1":"NaN","eth":0.123456789012345678,"deep":{"n":9007199254740993},"id":123456789012345678901234567890}';

onBothStores((kind) => {
  test('JSON is pushed and served with its digits and its order, under a key of bytes', async () => {
    const { call, store } = await openServer(kind, { 'd.yaml': DEFINITIONS });
    const push = async (df: string) =>
      (await call('/push', `{"push_source_name": "t", "df": ${df}, "to": "online_and_offline"}`)).text;
    expect(
      await push(`{"id": ["FF00", "02"], "doc": [ ${DOCUMENT.replaceAll(':', ': ')} , 7], "blob": ["fe", null]}`),
    ).toBe('{}');
    // As pandas writes it, and with only some of the features.
    expect(await push('{"id": {"9": "03", "1": "04"}, "doc": {"1": [1e400, NaN], "9": "{}"}}')).toBe('{}');
    expect(await push('{"id": ["xyz"], "blob": [null]}')).toContain('Write it as hexadecimal text');
    expect(await push('{"id": ["05"], "doc": [[Infinity]]}')).toContain('not a valid json');

    const entities = `{"id": ["ff00", "02", "03", "04"], "context": [${DOCUMENT}, "a", null, true]}`;
    const { text } = await call('/get-online-features', `{"feature_service": "s", "entities": ${entities}}`);
    expect([...text.matchAll(/"values":(.*?),"statuses"/g)].map((match) => match[1])).toEqual([
      '["ff00","02","03","04"]',
      `[${DOCUMENT},"a",null,true]`,
      `[${DOCUMENT},7,"{}",[1e400,null]]`,
      '["fe",null,null,null]',
      '[9007199254740993,null,null,null]',
    ]);
    expect(await store.verify({ features: ['t:*'] })).toMatchObject({ ok: true, lookups: [{ equal: 4 }] });
  });
});
