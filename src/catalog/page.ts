import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import Handlebars from 'handlebars';
import { type Documented, findNamed } from '../definitions/model.js';
import { packagePath } from '../shared/package-path.js';
import type { Catalog } from './catalog-data.js';
import { freshnessOf, timeLabel } from './freshness.js';
import { anchorOf, draw, KIND_NAMES, lineageOf, lineageThrough, type ObjectKind } from './lineage.js';
import { pageObjects } from './objects.js';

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

function tagWords({ tags = [] }: Documented): string[] {
  return Object.entries(tags).map(([key, value]) => (Array.isArray(tags) ? value : `${key}=${value}`));
}

function searchText(object: Documented & { readonly name: string }): string {
  return [object.name, object.description, object.owner, ...tagWords(object)].filter(Boolean).join(' ');
}

/** Handlebars escapes every value. The page's policy also lets nothing load or run but its own style and script. */
export function catalogPage(catalog: Catalog): string {
  const lineage = lineageOf(catalog.definitions);
  const objects = pageObjects(catalog).map((object) => {
    const anchor = anchorOf(object.kind, object.name);
    const own = lineageThrough(lineage, anchor);
    return {
      ...object,
      anchor,
      caption: KIND_NAMES[object.kind],
      tags: tagWords(object),
      search: searchText(object),
      facts: object.facts.filter(({ text, links = [] }) => text || links.length > 0),
      features: object.features?.map((feature) => ({
        ...feature,
        tags: tagWords(feature),
        search: searchText(feature),
      })),
      lineage: own.edges.length > 0 ? draw(own, anchor) : undefined,
    };
  });
  const [style, script] = [asset('page.css'), asset('page.js')];
  const hash = (text: string): string => `'sha256-${createHash('sha256').update(text).digest('base64')}'`;
  const { views } = catalog.definitions;
  const partials = {
    lineage: Handlebars.compile(asset('lineage.html.hbs')),
    object: Handlebars.compile(asset('object.html.hbs'), { preventIndent: true }),
  };
  return Handlebars.compile(asset('page.html.hbs'), { preventIndent: true })(
    {
      ...catalog,
      madeAt: timeLabel(catalog.madeAt),
      policy: `default-src 'none'; style-src ${hash(style)}; script-src ${hash(script)}`,
      style,
      script,
      objects,
      groups: GROUPS.map(([kind, title]) => ({
        kind,
        title,
        objects: objects.filter((object) => object.kind === kind),
      })),
      featureCount: views.reduce((count, { features }) => count + features.length, 0),
      lineage: lineage.nodes.length > 0 ? draw(lineage) : undefined,
      freshness: views.map((view) => ({
        ...view,
        anchor: anchorOf(view.kind, view.name),
        ...freshnessOf(view, findNamed(catalog.tables, view.name, 'table'), catalog.madeAt),
      })),
    },
    { partials },
  );
}
