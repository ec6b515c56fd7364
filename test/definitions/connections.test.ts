import { expect, test } from 'vitest';
import { connectionSettings } from '../../src/definitions/connections.js';
import { parseRepo } from '../../src/definitions/repo.js';
import { maskSecrets } from '../../src/shared/secrets.js';

const CONNECTIONS = `{ crm: { postgres: "\${CRM_URL}" }, lake: { s3: { secret_access_key: "\${SECRET}" } } }`;

function parse(source: string, variables: Record<string, string> = {}, connections = CONNECTIONS) {
  const file = (name: string, text: string) => ({ name, content: Buffer.from(text) });
  return parseRepo(
    file('feature_store.yaml', `project: p\nconnections: ${connections}`),
    [file('d.yaml', `tables: { t: { entities: [], timestamp: ts, features: { v: int64 }, source: ${source} } }`)],
    (name) => variables[name],
  );
}

test('only the connection that is used needs its variables', () => {
  const { config } = parse('{ file: a.csv }', { CRM_URL: 'postgres://u:Pa55-word@db/crm' });
  expect(connectionSettings(config, 'crm', 'postgres')).toBe('postgres://u:Pa55-word@db/crm');
  expect(() => connectionSettings(config, 'lake', 's3')).toThrow(/"lake": the environment variable SECRET is not set/);
  expect(() => connectionSettings(config, 'crm', 'mysql')).toThrow(/"crm" is of the kind postgres/);
  expect(maskSecrets("Pa55-word 'unset'")).toBe("*** 'unset'");
});

test('a connection that is unknown, of no kind or of the wrong kind is a mistake in the definitions', () => {
  expect(() => parse('{ table: a, connection: crn }')).toThrow(/unknown connection "crn".*crm/);
  expect(() => parse('{ table: a, connection: lake }')).toThrow(/this "table" is read/);
  expect(() => parse('{ file: a.csv, connection: lake }')).toThrow(/without a connection/);
  expect(() => parse('{ file: a.csv }', {}, '{ a: {} }')).toThrow(/a connection has exactly one of "s3"/);
});
