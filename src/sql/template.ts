import { readFileSync } from 'node:fs';
import Handlebars from 'handlebars';
import { packagePath } from '../shared/package-path.js';
import type { ContextOf, NoUndeclared } from '../shared/template-variables.js';
import { Sql } from './sql.js';
import type { SQL_TEMPLATES, SqlKinds } from './template-declarations.js';

type Templates = typeof SQL_TEMPLATES;

const compiled = new Map<string, Handlebars.TemplateDelegate>();

/**
 * Renders `templates/NAME.sql.hbs` with the variables that `SQL_TEMPLATES` declares for it. A fragment of several lines
 * is indented to match the line that it is put in.
 */
export function render<Name extends keyof Templates, Context extends ContextOf<Templates[Name], SqlKinds>>(
  name: Name,
  context: Context & NoUndeclared<Context, Templates[Name]>,
): Sql {
  let template = compiled.get(name);
  if (!template) {
    const source = readFileSync(packagePath(`templates/${name}.sql.hbs`), 'utf8');
    template = Handlebars.compile(source, { strict: true, noEscape: true });
    compiled.set(name, template);
  }
  return new Sql(template(context).trimEnd());
}
