import {
  type Fact,
  type FeatureDescription,
  type ObjectDescription,
  type ObjectName,
  startingWith,
  tagWords,
} from '../definitions/description/description.js';
import { type Documented, findNamed, findView } from '../definitions/model.js';
import type { FittedVersion } from '../training/versions.js';
import type { Catalog } from './catalog-data.js';
import { chartOf } from './chart.js';
import { freshnessOf, timeLabel } from './freshness.js';
import { anchorOf, draw, KIND_NAMES, type Lineage, lineageThrough } from './lineage.js';
import { checkRows, driftSection } from './monitoring.js';
import type { FeatureProfile } from './profile.js';
import type { HtmlContext, HtmlTemplates } from './template-declarations.js';

type ObjectContext = HtmlContext<HtmlTemplates['object']>;

/** The page shows these keys first. Any other key follows them. */
const FIRST_KEYS = ['entities', 'keys', 'source'];

export function linkTo({ kind, name }: ObjectName): { readonly name: string; readonly anchor: string } {
  return { name, anchor: anchorOf(kind, name) };
}

/** The words that the search box finds an object or a feature by. */
export function searchText(object: Documented & { readonly name: string }): string {
  return [object.name, object.description, object.owner, ...tagWords(object)].filter(Boolean).join(' ');
}

/** A derived feature's profile, and which rows it was drawn from. */
function derivedProfile(catalog: Catalog, service: string, name: string): { profile?: FeatureProfile; note: string } {
  const { profiles, servedProfiles } = findNamed(catalog.services, service, 'service');
  const [overKeys, served] = [profiles, servedProfiles].map((some) => some.find((one) => one.name === name));
  if (overKeys) return { profile: overKeys, note: 'derived, over all keys' };
  return { profile: served, note: served ? 'derived, as served' : 'derived at lookup time' };
}

function featureCard(
  catalog: Catalog,
  object: ObjectName,
  feature: FeatureDescription,
): ObjectContext['features'][number] {
  const { name, type, description, formula, origin } = feature;
  const derived = origin ? undefined : derivedProfile(catalog, object.name, name);
  const profile = origin
    ? findNamed(catalog.tables, origin.view.name, 'table').profiles.find((one) => one.name === origin.feature)
    : derived?.profile;
  const chart = profile && chartOf(profile, type);
  return {
    name,
    type,
    description,
    owner: feature.owner,
    tags: tagWords(feature),
    search: searchText(feature),
    formula,
    chart: chart && { nulls: chart.nulls, histogram: chart.histogram, categories: chart.categories },
    from: origin && object.kind === 'service' ? linkTo(origin.view) : undefined,
    derived: derived?.note,
  };
}

/** What the page shows of an object that comes from the store rather than from its definition. */
interface StoredState {
  readonly facts?: readonly Fact[];
  /** Says which rows the charts were drawn from. */
  readonly chartNote?: string;
  readonly versions?: readonly FittedVersion[];
  readonly checks?: ObjectContext['checks'];
  readonly drift?: ObjectContext['drift'];
  readonly sql?: ObjectContext['sql'];
}

function viewState(catalog: Catalog, name: string, chartNote: string): StoredState {
  const table = findNamed(catalog.tables, name, 'table');
  const { size, newest, age, online } = freshnessOf(findView(catalog.definitions, name), table, catalog.madeAt);
  const facts = [
    { label: 'Size', text: size },
    { label: 'Newest row', text: newest && `${newest} (${age})` },
    { label: 'Online', text: online },
  ];
  return { facts, chartNote, checks: checkRows(table.checked), sql: table.sql };
}

function storedState(catalog: Catalog, { kind, name }: ObjectName): StoredState {
  switch (kind) {
    case 'entity':
      return {};
    case 'table':
      return viewState(catalog, name, 'over all rows');
    case 'events':
      return viewState(catalog, name, 'over all keys, just after the newest event');
    case 'service': {
      const { drift, sql } = findNamed(catalog.services, name, 'service');
      return {
        chartNote: 'as their tables hold them, before defaults',
        versions: catalog.versions.filter(({ service }) => service === name),
        drift: drift && driftSection(drift),
        sql,
      };
    }
    case 'pipeline': {
      const users = catalog.definitions.services.filter(({ pipeline }) => pipeline === name);
      return { versions: catalog.versions.filter(({ service }) => users.some((user) => user.name === service)) };
    }
  }
}

/** One object's section of the page. `lineage` is that of the whole model. */
export function objectSection(catalog: Catalog, object: ObjectDescription, lineage: Lineage): ObjectContext {
  const { kind, definition, settings } = object;
  const { name, anchor } = linkTo(object);
  const { facts = [], chartNote, versions = [], checks = [], drift, sql = [] } = storedState(catalog, object);
  const definedFacts = startingWith(FIRST_KEYS, settings).flatMap(({ fact }) => fact ?? []);
  const cards = settings.flatMap(({ features = [] }) => features).map((one) => featureCard(catalog, object, one));
  const ownLineage = lineageThrough(lineage, anchor);
  return {
    name,
    anchor,
    kind,
    caption: KIND_NAMES[kind],
    description: definition.description,
    owner: definition.owner,
    tags: tagWords(definition),
    facts: [...definedFacts, ...facts]
      .map(({ label, text, links = [] }) => ({ label, text, links: links.map(linkTo) }))
      .filter(({ text, links }) => text || links.length > 0),
    lineage: ownLineage.edges.length > 0 ? draw(ownLineage, anchor) : undefined,
    features: cards,
    featuresNote: cards.some(({ chart }) => chart) ? chartNote : undefined,
    checks,
    drift,
    stages: settings.flatMap(({ stages = [] }) => stages),
    versions: versions.toReversed().map(({ name, status, fittedAt, split, trainRows, testRows }) => ({
      name,
      status,
      fittedAt: timeLabel(fittedAt),
      split: split ?? undefined,
      trainRows,
      testRows,
    })),
    sql,
  };
}
