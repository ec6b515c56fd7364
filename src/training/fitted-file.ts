import { type FittedStages, fittedSteps } from '../pipeline/steps.js';
import type { VersionHead } from '../registry/fitted-versions.js';
import { isRecord } from '../values/value.js';

/**
 * `fitted.json` lists slot names only up to this size. In practice only a hasher is wider, and its slots are just
 * numbered.
 */
const MAX_NAMED_SLOTS = 2 ** 22;

const isNested = (value: unknown): boolean => typeof value === 'object' && value !== null;

/** Indented JSON in which a list or map of plain values stays on one line, however long. */
function layOut(value: unknown, indent = ''): string {
  const deeper = `${indent}  `;
  if (Array.isArray(value) && value.some(isNested)) {
    return `[\n${value.map((item) => `${deeper}${layOut(item, deeper)}`).join(',\n')}\n${indent}]`;
  }
  if (!isRecord(value) || !Object.values(value).some(isNested)) return JSON.stringify(value);
  const members = Object.entries(value)
    .filter(([, item]) => item !== undefined)
    .map(([key, item]) => `${deeper}${JSON.stringify(key)}: ${layOut(item, deeper)}`);
  return `{\n${members.join(',\n')}\n${indent}}`;
}

/** The text of a version's `fitted.json`. */
export function fittedFile(head: VersionHead, fitted: FittedStages): string {
  const outputs = fittedSteps(fitted).map(({ output: { name, type, slots } }) => ({
    name,
    type,
    size: slots?.size,
    slots: slots && slots.size <= MAX_NAMED_SLOTS ? slots.names() : undefined,
  }));
  return `${layOut({ ...head, columns: fitted.columns, stages: fitted.stages, outputs })}\n`;
}
