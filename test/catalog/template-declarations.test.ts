import { readFileSync } from 'node:fs';
import { globSync } from 'tinyglobby';
import { expect, test } from 'vitest';
import { HTML_TEMPLATES } from '../../src/catalog/template-declarations.js';
import { packagePath } from '../../src/shared/package-path.js';
import { declaredVariables, usedVariables } from '../support/template-variables.js';

const textOf = (name: string) => readFileSync(packagePath(`templates/catalog/${name}.html.hbs`), 'utf8');

test('every HTML template is declared', () => {
  const files = globSync('**/*.html.hbs', { cwd: packagePath('templates') }).sort();
  expect(files).toEqual(
    Object.keys(HTML_TEMPLATES)
      .map((name) => `catalog/${name}.html.hbs`)
      .sort(),
  );
});

test.each(Object.entries(HTML_TEMPLATES))('%s declares exactly the variables that it uses', (name, declared) => {
  expect(declaredVariables(declared)).toEqual(usedVariables(textOf(name), textOf));
});
