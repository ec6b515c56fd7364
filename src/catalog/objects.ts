import type { SqlFile } from '../compiler/compile.js';
import {
  type Aggregation,
  type Documented,
  type Entity,
  type Field,
  findNamed,
  findView,
  type Pipeline,
  type Service,
  type View,
} from '../definitions/model.js';
import { describeSource } from '../definitions/sources/source-kinds.js';
import { describeStage } from '../pipeline/describe-stage.js';
import { formatDuration } from '../shared/duration.js';
import type { FittedVersion } from '../training/versions.js';
import { type Typed, typedList } from '../values/value-type.js';
import type { Catalog } from './catalog-data.js';
import { type Chart, chartOf } from './chart.js';
import { freshnessOf, timeLabel } from './freshness.js';
import { anchorOf, type ObjectKind } from './lineage.js';

export interface Link {
  readonly name: string;
  readonly anchor: string;
}

/** A fact with neither text nor links is left out. */
interface Fact {
  readonly label: string;
  readonly text?: string;
  readonly links?: readonly Link[];
}

interface FeatureCard extends Typed, Documented {
  readonly from?: Link;
  readonly derived?: boolean;
  readonly formula?: string;
  readonly chart?: Chart;
}

/** What the page shows of one object. */
export interface PageObject extends Documented {
  readonly kind: ObjectKind;
  readonly name: string;
  readonly facts: readonly Fact[];
  readonly features?: readonly FeatureCard[];
  readonly featuresNote?: string;
  readonly stages?: readonly string[];
  readonly versions?: readonly FittedVersion[];
  readonly sql?: readonly SqlFile[];
}

function link(kind: ObjectKind, name: string): Link {
  return { name, anchor: anchorOf(kind, name) };
}

function formulaOf(feature: Field | Aggregation): string | undefined {
  if (!('function' in feature)) return undefined;
  const window = feature.window === undefined ? 'all time' : formatDuration(feature.window);
  return `${feature.function}(${feature.column ?? ''}) over ${window}${feature.where ? ` where ${feature.where}` : ''}`;
}

function cardsOf({ tables }: Catalog, view: View): FeatureCard[] {
  const { profiles } = findNamed(tables, view.name, 'table');
  return view.features.map((feature) => {
    const profile = profiles.find(({ name }) => name === feature.name);
    return { ...feature, formula: formulaOf(feature), chart: profile && chartOf(profile, feature.type) };
  });
}

function entityObject({ definitions }: Catalog, entity: Entity): PageObject {
  const users = definitions.views.filter(({ entities }) => entities.includes(entity.name));
  const facts = [
    { label: 'Keys', text: typedList(entity.keys) },
    { label: 'Used by', links: users.map(({ kind, name }) => link(kind, name)) },
  ];
  return { ...entity, kind: 'entity', facts };
}

function viewObject(catalog: Catalog, view: View): PageObject {
  const table = findNamed(catalog.tables, view.name, 'table');
  const { size, newest, age, online, lookback } = freshnessOf(view, table, catalog.madeAt);
  const facts = [
    {
      label: 'Entities',
      text: view.keys.length === 0 ? 'none (global)' : '',
      links: view.entities.map((name) => link('entity', name)),
    },
    { label: 'Keys', text: typedList(view.keys) },
    { label: 'Source', text: describeSource(view.source).location },
    { label: 'Timestamp', text: view.timestamp?.name ?? 'none (static)' },
    { label: 'Created timestamp', text: view.created?.name },
    { label: 'Valid until', text: view.kind === 'table' ? view.validUntil?.name : undefined },
    { label: 'Lookback', text: lookback },
    { label: 'Columns', text: view.kind === 'events' ? typedList(view.columns) : undefined },
    { label: 'Size', text: size },
    { label: 'Newest row', text: newest && `${newest} (${age})` },
    { label: 'Online', text: online },
  ];
  const over = view.kind === 'table' ? 'over all rows' : 'over all keys, just after the newest event';
  return {
    ...view,
    facts,
    features: cardsOf(catalog, view),
    featuresNote: table.profiles.length > 0 ? over : undefined,
    sql: table.sql,
  };
}

function serviceObject(catalog: Catalog, service: Service): PageObject {
  const looked = service.lookups.flatMap(({ from, keys, time, lookback, outputs }) => {
    const view = findView(catalog.definitions, from);
    const cards = cardsOf(catalog, view);
    return outputs.map((output): FeatureCard => {
      const card = findNamed(cards, output.feature, 'feature');
      const terms = [
        output.name !== output.feature && `renames ${output.feature}`,
        card.formula,
        keys.some(({ name }, index) => name !== view.keys[index]?.name) &&
          `by ${keys.map(({ name }) => name).join(', ')}`,
        time !== service.time && `at ${time}`,
        lookback !== undefined && `lookback ${formatDuration(lookback)}`,
        output.default !== undefined && `default ${JSON.stringify(output.default)}`,
      ];
      return { ...card, name: output.name, from: link(view.kind, from), formula: terms.filter(Boolean).join('; ') };
    });
  });
  const facts = [
    { label: 'Time column', text: service.time },
    { label: 'Inputs', text: typedList(service.inputs) },
    { label: 'Label', text: service.label },
    { label: 'Excluded', text: service.exclude.join(', ') },
    { label: 'Online lookback', text: service.onlineLookback },
    { label: 'Pipeline', links: service.pipeline === undefined ? [] : [link('pipeline', service.pipeline)] },
  ];
  return {
    ...service,
    kind: 'service',
    facts,
    features: [...looked, ...service.derived.map((derived) => ({ ...derived, derived: true, formula: derived.sql }))],
    featuresNote: looked.some(({ chart }) => chart) ? 'as their tables hold them, before defaults' : undefined,
    versions: versionsOf(catalog, [service]),
    sql: findNamed(catalog.services, service.name, 'service').sql,
  };
}

/** Newest first. */
function versionsOf({ versions }: Catalog, services: readonly Service[]): FittedVersion[] {
  const own = versions.filter(({ service }) => services.some(({ name }) => name === service));
  return own.map((version) => ({ ...version, fittedAt: timeLabel(version.fittedAt) })).reverse();
}

function pipelineObject(catalog: Catalog, pipeline: Pipeline): PageObject {
  const users = catalog.definitions.services.filter((service) => service.pipeline === pipeline.name);
  return {
    ...pipeline,
    kind: 'pipeline',
    facts: [{ label: 'Used by', links: users.map(({ name }) => link('service', name)) }],
    stages: pipeline.stages.map(describeStage),
    versions: versionsOf(catalog, users),
  };
}

export function pageObjects(catalog: Catalog): PageObject[] {
  const { entities, views, services, pipelines } = catalog.definitions;
  return [
    ...entities.map((entity) => entityObject(catalog, entity)),
    ...views.map((view) => viewObject(catalog, view)),
    ...services.map((service) => serviceObject(catalog, service)),
    ...pipelines.map((pipeline) => pipelineObject(catalog, pipeline)),
  ];
}
