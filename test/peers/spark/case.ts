import { parse } from 'yaml';
import { rowsOf } from '../../support/pipelines.js';

export type Columns = Record<string, readonly unknown[]>;

/** A pipeline that both sides fit on `train`, and then run on `later`. */
export interface Case {
  readonly title: string;
  /** The type of each column. A column `y` is the label. */
  readonly types: Readonly<Record<string, string>>;
  /** Each stage as YAML. The outputs of the last are compared. */
  readonly stages: readonly string[];
  readonly train: Columns;
  readonly later: Columns;
  /** Parameters that only Spark has, for the last stage. */
  readonly sparkOnly?: Readonly<Record<string, unknown>>;
}

/** What one side made of a case. */
export interface Outcome {
  readonly fit: 'fitted' | 'refused' | 'no such stage';
  /** By output, under the names that fitted.json uses. */
  readonly learned?: Record<string, Record<string, unknown>>;
  /** For each later row, the values of the outputs, or what became of the row. */
  readonly rows?: readonly (unknown[] | 'refused' | 'skipped')[];
}

export function stagesOf({ stages }: Case) {
  return stages.map((text) => {
    const [kind, body] = Object.entries<any>(parse(text))[0]!;
    const { input, output, inputs = [input], outputs = [output], ...parameters } = body;
    return { kind, body, parameters, inputs: inputs as string[], outputs: outputs as string[] };
  });
}

export const outputsOf = (one: Case) => stagesOf(one).at(-1)!.outputs;

export const numberedRows = (columns: Columns) => rowsOf(columns).map((row, id) => ({ id, ...row }));

/** A column `x` of a type: its train values, and the values to transform. */
export type Sample = readonly [type: string, train: readonly unknown[], later: readonly unknown[]];

/** One stage from `x` to `f`, with each of the settings on each of the samples. */
export function eachOf(kind: string, settings: readonly string[], samples: Record<string, Sample>): Case[] {
  const input = kind === 'feature_hasher' || kind === 'vector_assembler' ? 'inputs: [x]' : 'input: x';
  return settings.flatMap((setting) =>
    Object.entries(samples).map(([name, [type, train, later]]) => ({
      title: `${kind} {${setting}} on ${name}`,
      types: { x: type },
      stages: [`${kind}: { ${input}, output: f, ${setting} }`],
      train: { x: train },
      later: { x: later },
    })),
  );
}

export const handling = (...modes: string[]) => modes.map((mode) => `handle_invalid: ${mode}`);
