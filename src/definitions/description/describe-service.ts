import { present } from '../../shared/errors.js';
import { fullName } from '../feature-selection.js';
import { withLabelLookup } from '../label.js';
import { keySource, keySources } from '../lookup-chain.js';
import { findView, type Lookup, type Model, type Output, type Service } from '../model.js';
import { labelSetting } from './describe-label.js';
import { describeFeature, typedColumns } from './describe-view.js';
import {
  documentation,
  durationText,
  type FeatureDescription,
  listText,
  type ObjectDescription,
  type ObjectName,
  type PathValue,
  type Setting,
  setting,
  under,
  valuesOf,
} from './description.js';

/** An output's name if its lookup does not rename it. */
function defaultName(service: Service, { from }: Lookup, feature: string): string {
  return service.fullFeatureNames ? fullName(from, feature) : feature;
}

function lookupValues(service: Service, lookup: Lookup, index: number): PathValue[] {
  // A second lookup of the same view is listed as `lookups.NAME#2`.
  const earlier = service.lookups.slice(0, index).filter(({ from }) => from === lookup.from).length;
  return under(`lookups.${lookup.from}${earlier > 0 ? `#${earlier + 1}` : ''}`, [
    ['lookup_key', listText(lookup.keys.map(({ name, type }) => `${name}: ${type}`))],
    ['timestamp_lookup_key', lookup.time === service.time ? undefined : lookup.time],
    ['lookback', durationText(lookup.lookback)],
    ...lookup.outputs.flatMap(({ feature, name, type, default: value }): PathValue[] => [
      [`features.${feature}`, type],
      [`rename.${feature}`, name === defaultName(service, lookup, feature) ? undefined : name],
      [`defaults.${name}`, value],
    ]),
  ]);
}

/** Names a lookup's key columns, and the feature behind each one that an earlier lookup gives. */
function keyPhrase({ lookups }: Service, lookup: Lookup): string {
  const names = lookup.keys.map(({ name }) => {
    const source = keySource(lookups, lookups.indexOf(lookup), name);
    return source ? `${name} (from ${source.lookup.from}:${source.output.feature})` : name;
  });
  return names.length > 0 ? `by ${names.join(', ')}` : 'global';
}

/** The options of a lookup that affect one of its outputs, such as `lookback 30d`. */
function optionPhrases(service: Service, { time, lookback }: Lookup, output: Output): string[] {
  return [
    ...(time === service.time ? [] : [`at ${time}`]),
    ...(lookback === undefined ? [] : [`lookback ${durationText(lookback)}`]),
    ...(output.default === undefined ? [] : [`default ${JSON.stringify(output.default)}`]),
  ];
}

function lookupRows(service: Service, lookup: Lookup): string[][] {
  return lookup.outputs.map((output) => [
    output.name,
    output.type,
    `${lookup.from}:${output.feature}`,
    [keyPhrase(service, lookup), ...optionPhrases(service, lookup, output)].join('; '),
  ]);
}

function lookupFeatures(model: Model, service: Service, lookup: Lookup): FeatureDescription[] {
  const view = findView(model, lookup.from);
  const features = new Map(view.features.map((feature) => [feature.name, feature]));
  const usesOtherKeys = lookup.keys.some(({ name }, index) => name !== view.keys[index]?.name);
  const chained = keySources(service.lookups, service.lookups.indexOf(lookup)).length > 0;
  return lookup.outputs.map((output) => {
    const feature = describeFeature(view, present(features.get(output.feature), 'feature'));
    const phrases = [
      output.name !== defaultName(service, lookup, output.feature) && `renames ${output.feature}`,
      feature.formula,
      (usesOtherKeys || chained) && keyPhrase(service, lookup),
      ...optionPhrases(service, lookup, output),
    ];
    return { ...feature, name: output.name, formula: phrases.filter(Boolean).join('; ') };
  });
}

function derivedSetting({ derived }: Service): Setting {
  return {
    key: 'derived',
    values: derived.flatMap((feature): PathValue[] => [
      [`derived.${feature.name}`, feature.type],
      ...under(`derived.${feature.name}`, [['sql', feature.sql], ...valuesOf(documentation(feature))]),
    ]),
    section: { title: 'derived', rows: derived.map(({ name, type, sql }) => [name, type, sql]) },
    features: derived.map(({ sql, ...feature }) => ({ ...feature, formula: sql })),
  };
}

function logSetting({ log }: Service): Setting {
  const retention = log && (durationText(log.retention) ?? 'none');
  return {
    ...setting('log', log && `sample ${log.sample}, retention ${retention}`),
    values: under('log', [
      ['sample', log?.sample],
      ['retention', retention],
    ]),
  };
}

export function describeService(service: Service, model: Model): ObjectDescription {
  const { name, lookups, exclude, pipeline } = service;
  const feeds: ObjectName[] = pipeline === undefined ? [] : [{ kind: 'pipeline', name: pipeline }];
  const settings: Setting[] = [
    setting('timestamp_lookup_key', service.time, 'Time column'),
    {
      key: 'lookups',
      values: lookups.flatMap((lookup, index) => lookupValues(service, lookup, index)),
      section: { title: 'features', rows: lookups.flatMap((lookup) => lookupRows(service, lookup)) },
      features: lookups.flatMap((lookup) => lookupFeatures(model, service, lookup)),
    },
    typedColumns('inputs', service.inputs),
    derivedSetting(service),
    labelSetting(service, model),
    {
      ...setting('exclude', exclude.join(', '), 'Excluded'),
      values: [['exclude', exclude.length > 0 ? listText(exclude) : undefined]],
    },
    setting('full_feature_names', service.fullFeatureNames && 'true'),
    setting('online_lookback', service.onlineLookback),
    { ...setting('pipeline', pipeline), fact: { label: 'Pipeline', links: feeds } },
    logSetting(service),
    ...documentation(service),
  ];
  const reads = model.views.filter((view) => withLabelLookup(service).lookups.some(({ from }) => from === view.name));
  return { kind: 'service', name, definition: service, settings, reads, feeds };
}
