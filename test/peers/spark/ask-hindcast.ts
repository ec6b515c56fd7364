import { expect } from 'vitest';
import { type FeatureStore, FittedPipeline, HindcastError } from '../../../src/index.js';
import { lines } from '../../support/repo.js';
import { type Case, numberedRows, type Outcome, outputsOf } from './case.js';

/** The files of a repo in which each case is a service, `s0`, `s1` and so on, with its pipeline. */
export function filesOf(cases: readonly Case[]) {
  const services = cases.map(({ types: { y, ...types } }, index) => {
    const inputs = JSON.stringify({ id: 'int32', ...types });
    return `  s${index}: { inputs: ${inputs}, pipeline: p${index}${y ? ', label: y' : ''} }`;
  });
  const pipelines = cases.map(
    ({ stages }, index) => `  p${index}: { stages: [${stages.map((stage) => `{ ${stage} }`)}] }`,
  );
  return { 'd.yaml': lines('feature_services:', ...services, 'pipelines:', ...pipelines) };
}

/** Undefined if Hindcast refuses. Any other error is a fault, and is thrown. */
async function unlessRefused<T>(work: () => T | Promise<T>): Promise<T | undefined> {
  try {
    return await work();
  } catch (error) {
    if (error instanceof HindcastError && /^stage \d|size is fixed/.test(error.message)) return undefined;
    throw error;
  }
}

/** fitted.json writes infinities and large integers as text. */
function learnedOf(text: string): Outcome['learned'] {
  const revive = (value: unknown) =>
    typeof value !== 'string' ? value : /^-?\d+$/.test(value) ? BigInt(value) : Number(value);
  const { stages } = JSON.parse(text, (key, value) => {
    if (key === 'splits') return value.map(revive);
    return key === 'fill' ? revive(value) : value;
  });
  return Object.fromEntries(
    stages.flatMap(({ outputs, learned }: any) => outputs.map((name: string, at: number) => [name, learned[at]])),
  );
}

/** What Hindcast makes of a case in SQL. It also checks that the row transform, which serves online, does the same. */
export async function askHindcast(store: FeatureStore, service: string, one: Case): Promise<Outcome> {
  const fitted = await unlessRefused(() => store.fit({ service, entities: numberedRows(one.train) }));
  if (!fitted) return { fit: 'refused' };
  const text = await store.exportVersion({ version: fitted.name });
  const pipeline = await FittedPipeline.parse(text);
  const batch = (entities: any[]): Promise<any[]> => store.getHistorical({ service, entities }).toArray();
  const valuesOf = (row: any) => outputsOf(one).map((name) => row[name]);

  const later = numberedRows(one.later);
  const served = await Promise.all(later.map((row) => unlessRefused(() => pipeline.transform(row))));
  const accepted = later.filter(({ id }) => served[id]);
  const batched = accepted.length > 0 ? await batch(accepted) : [];
  const rows: NonNullable<Outcome['rows']>[number][] = [];
  for (const row of later) {
    const found = batched.find(({ id }) => id === row.id);
    if (served[row.id])
      expect(valuesOf(served[row.id])).toEqual(found ? valuesOf(found) : outputsOf(one).map(() => null));
    else await expect(batch([row])).rejects.toThrow(HindcastError);
    rows.push(found ? valuesOf(found) : served[row.id] ? 'skipped' : 'refused');
  }
  return { fit: 'fitted', learned: learnedOf(text), rows };
}
