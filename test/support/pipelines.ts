import { expect } from 'vitest';
import { FittedPipeline } from '../../src/index.js';
import { lines, openRepo } from './repo.js';

/** A service `s` that reads only inputs, and its pipeline. The inputs and each stage are YAML. */
export function pipelineYaml(inputs: string, stages: readonly string[], ...service: string[]) {
  return lines(
    'feature_services:',
    '  s:',
    `    inputs: { ${inputs} }`,
    '    pipeline: p',
    ...service.map((line) => `    ${line}`),
    'pipelines:',
    '  p:',
    '    stages:',
    ...stages.map((stage) => `      - ${stage}`),
  );
}

/** Rows from columns of equal length. */
export function rowsOf(columns: Record<string, readonly unknown[]>): any[] {
  const entries = Object.entries(columns);
  return entries[0]![1].map((_, index) => Object.fromEntries(entries.map(([name, cells]) => [name, cells[index]])));
}

export const column = (rows: readonly any[], name: string) => rows.map((row) => row[name]);

/** Matches numbers, also inside lists and maps, to so many decimals. */
export function near(value: any, digits = 6): any {
  if (typeof value === 'number') return Number.isFinite(value) ? expect.closeTo(value, digits) : value;
  if (Array.isArray(value)) return value.map((item) => near(item, digits));
  if (typeof value !== 'object' || value === null) return value;
  return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, near(item, digits)]));
}

/** An applied repo of `pipelineYaml`, and ways to fit it and run it. */
export async function openPipeline(inputs: string, stages: readonly string[], ...service: string[]) {
  const repo = await openRepo({ 'd.yaml': pipelineYaml(inputs, stages, ...service) });
  const { store } = repo;
  const batch = (entities: any[]): Promise<any[]> => store.getHistorical({ service: 's', entities }).toArray();
  const online = (entities: any[]): Promise<any[]> => store.getOnline({ service: 's', entities }).toArray();

  async function fit(entities: any[], options: object = {}) {
    const { name } = await store.fit({ service: 's', entities, ...options });
    const text = await store.exportVersion({ version: name });
    const pipeline = await FittedPipeline.parse(text);

    /**
     * Returns the rows of batch retrieval, after checking that online lookup and the loaded `fitted.json` give
     * identical values.
     */
    async function transform(rows: any[]) {
      const [batched, served] = [await batch(rows), await online(rows)];
      expect(served.map((row) => pipeline.transform(row))).toEqual(served);
      expect(served.filter((row) => pipeline.outputs.some((output) => row[output] !== null))).toEqual(
        batched.filter((row) => pipeline.outputs.some((output) => row[output] !== null)),
      );
      return batched;
    }

    return { document: JSON.parse(text), text, pipeline, transform };
  }

  return { ...repo, fit, batch, online };
}
