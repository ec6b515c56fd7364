import { readFile } from 'node:fs/promises';
import type { InferenceSession } from 'onnxruntime-web';
import { HindcastError, messageOf, present } from '../../shared/errors.js';
import { quote, suggest } from '../../shared/wording.js';
import type { Row, Value } from '../../values/value.js';
import type { Predictor } from '../predictions.js';
import { loadOnnxRuntime } from './onnx-runtime.js';
import { fromTensor, type Port, portOf, toTensor, widthOf } from './onnx-tensors.js';

/** The maximum rows times width of a batch. Sparse vectors are made dense for the model, so rows alone are no bound. */
const MAX_CELLS = 2 ** 22;

export interface OnnxOptions {
  /** The path of an ONNX model. */
  readonly onnx?: string;
  /** For a model with one input, the column to feed it. Default: the one of that name, else the last stage output. */
  readonly onnxInput?: string;
  /** The model's output to keep. Default: its first. */
  readonly onnxOutput?: string;
}

export interface OnnxModel {
  predictor(columns: readonly string[], lastOutput: string | undefined): Predictor;
  release(): Promise<void>;
}

function outputOf({ outputMetadata, outputNames }: InferenceSession, name = outputNames[0] ?? ''): Port {
  const metadata = outputMetadata.find((output) => output.name === name);
  if (metadata) return portOf(metadata, 'output');
  throw new HindcastError(`the model has no output ${quote(name)}. ${suggest(name, outputNames)}`);
}

export async function openOnnxModel(
  repo: string,
  path: string,
  { onnxInput, onnxOutput }: OnnxOptions,
): Promise<OnnxModel> {
  const runtime = loadOnnxRuntime(repo);
  const fail =
    (doing: string) =>
    (error: unknown): never => {
      throw new HindcastError(`cannot ${doing} the ONNX model ${path}: ${messageOf(error)}`);
    };
  const bytes = await readFile(path).catch(fail('read'));
  const session = await runtime.InferenceSession.create(bytes, { logSeverityLevel: 4 }).catch(fail('load'));

  function predictor(columns: readonly string[], lastOutput: string | undefined): Predictor {
    const output = outputOf(session, onnxOutput);
    const ports = session.inputMetadata.map((metadata) => portOf(metadata, 'input'));
    if (onnxInput !== undefined && ports.length > 1) {
      throw new HindcastError(
        '--onnx-input is for a model with one input. Several are fed from the columns of their names.',
      );
    }
    const inputs = ports.map((port) => {
      const fallback = ports.length === 1 && !columns.includes(port.name) ? lastOutput : undefined;
      const column = onnxInput ?? fallback ?? port.name;
      if (columns.includes(column)) return { port, column };
      throw new HindcastError(
        `there is no column ${quote(column)} to feed the model's input ${quote(port.name)}. ${suggest(column, columns)}`,
      );
    });
    const fixedRows = ports.find(({ shape }) => shape[0] !== undefined)?.shape[0];

    async function run(rows: readonly Row[]): Promise<Value[]> {
      // If the model takes a fixed number of rows, pad the batch with copies of the last row.
      const padded = Array.from({ length: fixedRows ?? rows.length }, (_, index) => rows[index] ?? rows.at(-1));
      const feeds = inputs.map(({ port, column }) => [
        port.name,
        toTensor(
          runtime,
          port,
          column,
          padded.map((row) => row?.[column] ?? null),
        ),
      ]);
      const results = await session.run(Object.fromEntries(feeds), [output.name]).catch(fail('run'));
      return fromTensor(output, present(results[output.name], 'model output'), padded.length).slice(0, rows.length);
    }

    async function predict(rows: Row[]): Promise<Value[]> {
      const width = inputs.reduce((sum, { column }) => sum + widthOf(rows[0]?.[column] ?? null), 0);
      const step = fixedRows ?? Math.ceil(MAX_CELLS / Math.max(1, width));
      const results: Value[][] = [];
      for (let start = 0; start < rows.length; start += step) results.push(await run(rows.slice(start, start + step)));
      return results.flat();
    }

    return { columns: inputs.map(({ column }) => column), predict, itemType: output.type };
  }

  return { predictor, release: () => session.release() };
}
