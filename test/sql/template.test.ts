import { readFileSync } from 'node:fs';
import { globSync } from 'tinyglobby';
import { expect, test } from 'vitest';
import { packagePath } from '../../src/shared/package-path.js';
import { SQL_TEMPLATES } from '../../src/sql/template-declarations.js';
import { declaredVariables, usedVariables } from '../support/template-variables.js';

const textOf = (name: string) => readFileSync(packagePath(`templates/${name}.sql.hbs`), 'utf8');

test('every SQL template is declared', () => {
  const files = globSync('**/*.sql.hbs', { cwd: packagePath('templates') });
  expect(files.map((file) => file.replace('.sql.hbs', '')).sort()).toEqual(Object.keys(SQL_TEMPLATES).sort());
});

test.each(Object.entries(SQL_TEMPLATES))('%s declares exactly the variables that it uses', (name, declared) => {
  expect(declaredVariables(declared)).toEqual(usedVariables(textOf(name), textOf));
});

test('variables are found in nested blocks, conditions and partials', () => {
  const source = '{{#each a}}{{#if b}}{{../c}}{{else}}{{#with d}}{{> part}}{{/with}}{{/if}}{{@last}}{{/each}}';
  expect(usedVariables(source, () => '{{#each e.f}}{{this}}{{/each}}')).toEqual(['a[].b', 'a[].d.e.f[]', 'c']);
});
