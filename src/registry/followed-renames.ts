import { optionalSettings } from '../aggregations/aggregation-settings.js';
import { viewColumns } from '../compiler/tables/columns.js';
import type { Migration } from '../compiler/tables/migration.js';
import { outputName } from '../definitions/feature-selection.js';
import type { Lookup } from '../definitions/model.js';
import { digest } from '../shared/digest.js';
import { present } from '../shared/errors.js';
import { mentions, tokenize } from '../sql/tokens.js';
import { renamedLabel } from './frozen-label.js';
import { type FeatureRead, type FrozenService, readOf, type ViewRead } from './frozen-service.js';

// A fitted version never changes, so it names tables and features as they were named at its fit. Each apply carries
// those names through its renames, and stores the result in its own row of the registry.

/**
 * The `reads` of each version that is affected by a rename, by `NAME@N`, under the applied names. Views and features
 * keep their positions, which is how they are matched with the version's own.
 */
export type RenamedReads = Readonly<Record<string, readonly ViewRead[]>>;

/** Maps the old name of each key, time and stored column that a migration keeps to its new name. */
function newNames({ before, after, stored }: Migration): Map<string, string> {
  const times = viewColumns(before).flatMap(({ role, field }): [string, string][] => {
    const next = viewColumns(after).find((column) => column.role === role);
    return next && role !== 'key' && role !== 'value' ? [[field.name, next.field.name]] : [];
  });
  return new Map([...times, ...[...stored].map(([name, was]): [string, string] => [was.name, name])]);
}

/** A condition with its columns renamed. Its spacing and quoting are made uniform, so that two can be compared. */
export function uniformCondition(where: string, names: ReadonlyMap<string, string>): string {
  const tokens = tokenize(where, []).filter(({ kind }) => kind !== 'space');
  const columns = new Map(
    mentions(tokens).flatMap(({ token, name, called }) => (called ? [] : [[token, name] as const])),
  );
  const texts = tokens.map((token) => {
    const column = columns.get(token);
    return column === undefined ? token.text : `\`${names.get(column) ?? column}\``;
  });
  return texts.join(' ');
}

function uniformFormulas(formulas: FeatureRead['computed'], names: ReadonlyMap<string, string>): string[] | undefined {
  return formulas?.map((formula) => uniformCondition(formula, names)).sort();
}

/** A table's feature under its new name. Its expressions are taken from `next` if they differ only by renames. */
function followFeature(read: FeatureRead, next: ViewRead, names: ReadonlyMap<string, string>): FeatureRead {
  const name = names.get(read.name) ?? read.name;
  const now = next.features.find((feature) => feature.name === name)?.computed;
  const wanted = uniformFormulas(read.computed, names);
  return { ...read, name, computed: digest([wanted]) === digest([uniformFormulas(now, new Map())]) ? now : wanted };
}

function withColumnsRenamed(aggregation: FeatureRead, names: ReadonlyMap<string, string>): FeatureRead {
  const { column, where, computed } = aggregation;
  return {
    ...aggregation,
    column: column && (names.get(column) ?? column),
    where: where && uniformCondition(where, names),
    computed: uniformFormulas(computed, names),
  };
}

/**
 * An aggregation has no `renamed_from`, so it is found by its definition, under its own name if possible. One that is
 * not found is returned in a form that `brokenReads` reports.
 */
function followAggregation(read: FeatureRead, next: ViewRead, names: ReadonlyMap<string, string>): FeatureRead {
  const wanted = withColumnsRenamed(read, names);
  const meaning = (one: FeatureRead): string =>
    digest([one.type, one.function, one.window, one.column, one.where, one.computed, ...optionalSettings(one)]);
  const equal = next.features.filter((one) => meaning(withColumnsRenamed(one, new Map())) === meaning(wanted));
  return equal.find(({ name }) => name === read.name) ?? equal[0] ?? wanted;
}

/** Carries what a version reads through the renames of one apply. */
export function followRenames(reads: readonly ViewRead[], migrations: readonly Migration[]): ViewRead[] {
  return reads.map((read) => {
    const migration = migrations.find(({ before }) => before.name === read.name);
    if (!migration) return read;
    const [names, next] = [newNames(migration), readOf(migration.after, read)];
    const renamed = (field: FeatureRead): FeatureRead => ({ ...field, name: names.get(field.name) ?? field.name });
    const features = read.features.map((one) => (one.function ? followAggregation : followFeature)(one, next, names));
    return { ...read, name: next.name, keys: read.keys.map(renamed), features };
  });
}

/** A version's service, pointed at the tables and features of `reads`. Its outputs keep all their names. */
export function withReads(frozen: FrozenService, reads: readonly ViewRead[] = frozen.reads): FrozenService {
  const lookups = frozen.lookups.map((lookup): Lookup => {
    const place = frozen.reads.findIndex(({ name }) => name === lookup.from);
    const [then, now] = [present(frozen.reads[place], 'view'), present(reads[place], 'renamed view')];
    const outputs = lookup.outputs.map((output) => ({
      ...output,
      feature: present(now.features[then.features.findIndex(({ name }) => name === output.feature)], 'feature').name,
      fullName: outputName(lookup, output, true),
    }));
    return { ...lookup, from: now.name, outputs };
  });
  const [label, then, now] = [frozen.label_definition, frozen.reads.at(-1), reads.at(-1)];
  return { ...frozen, lookups, reads, label_definition: label && then && now && renamedLabel(label, then, now) };
}
