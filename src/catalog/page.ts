import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import Handlebars from 'handlebars';
import { describeModel } from '../definitions/description/describe-model.js';
import type { ObjectKind } from '../definitions/description/description.js';
import { findNamed } from '../definitions/model.js';
import { packagePath } from '../shared/package-path.js';
import type { NoUndeclared } from '../shared/template-variables.js';
import type { Catalog } from './catalog-data.js';
import { freshnessOf, timeLabel } from './freshness.js';
import { draw, lineageOf } from './lineage.js';
import { checkSummary } from './monitoring.js';
import { linkTo, objectSection, searchText } from './objects.js';
import type { HtmlContext, HtmlTemplates } from './template-declarations.js';

/** The headings of the navigation bar, in order. */
const GROUPS: readonly (readonly [ObjectKind, string])[] = [
  ['table', 'Tables'],
  ['events', 'Event logs'],
  ['service', 'Services'],
  ['pipeline', 'Pipelines'],
  ['entity', 'Entities'],
];

function asset(name: string): string {
  return readFileSync(packagePath(`templates/catalog/${name}`), 'utf8').replaceAll('\r\n', '\n');
}

function renderPage<Context extends HtmlContext<HtmlTemplates['page']>>(
  context: Context & NoUndeclared<Context, HtmlTemplates['page']>,
): string {
  const partials = {
    lineage: Handlebars.compile(asset('lineage.html.hbs')),
    object: Handlebars.compile(asset('object.html.hbs'), { preventIndent: true }),
  };
  return Handlebars.compile(asset('page.html.hbs'), { preventIndent: true })(context, { partials });
}

/**
 * The catalog as one HTML page. Handlebars escapes every value, and the page's Content Security Policy lets nothing
 * load or run except its own style sheet and script.
 */
export function catalogPage(catalog: Catalog): string {
  const { project, revision, madeAt, definitions, tables } = catalog;
  const objects = describeModel(definitions);
  const lineage = lineageOf(objects);
  const [style, script] = [asset('page.css'), asset('page.js')];
  const hash = (text: string): string => `'sha256-${createHash('sha256').update(text).digest('base64')}'`;
  return renderPage({
    policy: `default-src 'none'; style-src ${hash(style)}; script-src ${hash(script)}`,
    style,
    script,
    project,
    revision,
    madeAt: timeLabel(madeAt),
    featureCount: definitions.views.reduce((count, { features }) => count + features.length, 0),
    groups: GROUPS.map(([kind, title]) => ({
      kind,
      title,
      objects: objects
        .filter((object) => object.kind === kind)
        .map((object) => ({ ...linkTo(object), search: searchText(object.definition) })),
    })),
    lineage: lineage.nodes.length > 0 ? draw(lineage) : undefined,
    freshness: definitions.views.map((view) => {
      const table = findNamed(tables, view.name, 'table');
      const { size, lookback, newest, age, alert, online } = freshnessOf(view, table, madeAt);
      const checks = checkSummary(table.checked);
      return { ...linkTo(view), owner: view.owner, size, lookback, newest, age, alert, online, checks };
    }),
    objects: objects.map((object) => objectSection(catalog, object, lineage)),
  });
}
