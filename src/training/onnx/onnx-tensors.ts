import type { InferenceSession, Tensor } from 'onnxruntime-web';
import { isSparse } from '../../pipeline/vector.js';
import { HindcastError } from '../../shared/errors.js';
import { plural, quote } from '../../shared/wording.js';
import { coerce } from '../../values/coerce.js';
import { isList, type Value } from '../../values/value.js';
import type { ScalarType } from '../../values/value-type.js';
import type { OnnxRuntime } from './onnx-runtime.js';

/** The element types that a model may take and give. They have the same names in ONNX and here. */
const ELEMENT_TYPES = ['float32', 'float64', 'int32', 'int64', 'string', 'bool'] as const satisfies ScalarType[];

/** An input or output of a model. */
export interface Port {
  readonly name: string;
  readonly type: (typeof ELEMENT_TYPES)[number];
  /** The first dimension is the number of rows. A dynamic dimension is undefined. */
  readonly shape: readonly (number | undefined)[];
}

export function portOf(metadata: InferenceSession.ValueMetadata, side: 'input' | 'output'): Port {
  const type = ELEMENT_TYPES.find((known) => metadata.isTensor && metadata.type === known);
  if (metadata.isTensor && type) {
    const shape = metadata.shape.map((size) => (typeof size === 'number' && size > 0 ? size : undefined));
    return { name: metadata.name, type, shape };
  }
  throw new HindcastError(
    `the model's ${side} ${quote(metadata.name)} is not a tensor of ${ELEMENT_TYPES.join(', ')}. Export the model with plain tensors (in skl2onnx, zipmap=False).`,
  );
}

export const widthOf = (value: Value): number => (isSparse(value) ? value.size : isList(value) ? value.length : 1);

/** One batch of a column as a model's input. A null is NaN in a float tensor, and an error in any other. */
export function toTensor({ Tensor }: OnnxRuntime, port: Port, column: string, values: readonly Value[]): Tensor {
  const width = port.shape.length === 1 ? 1 : (port.shape[1] ?? widthOf(values.find((value) => value !== null) ?? 0));
  const dims = port.shape.length === 1 ? [values.length] : [values.length, width];
  const misfit = values.find((value) => value !== null && widthOf(value) !== width);
  if (misfit !== undefined) {
    throw new HindcastError(
      `the model's input ${quote(port.name)} takes ${plural(width, 'value')} a row, and ${quote(column)} has ${widthOf(misfit)}. Score with the version that the model was trained on.`,
    );
  }

  function fill<T, A extends { [index: number]: T }>(cells: A, convert: (item: Value) => T | undefined): A {
    const put = (cell: number, item: Value = null): void => {
      const converted = convert(item);
      if (converted === undefined) {
        const shown = typeof item === 'string' ? quote(item) : String(item);
        throw new HindcastError(
          `the model's input ${quote(port.name)} takes ${port.type}, and ${quote(column)} has the value ${shown}.`,
        );
      }
      cells[cell] = converted;
    };
    for (const [row, value] of values.entries()) {
      if (isSparse(value))
        for (const [entry, slot] of value.indices.entries()) put(row * width + slot, value.values[entry]);
      else for (let slot = 0; slot < width; slot++) put(row * width + slot, isList(value) ? value[slot] : value);
    }
    return cells;
  }

  const size = values.length * width;
  const float = (item: Value): number | undefined =>
    item === null ? Number.NaN : typeof item === 'string' ? undefined : Number(item);
  const exact =
    <T>(convert: (value: Value) => T) =>
    (item: Value): T | undefined => {
      const value = coerce(item, port.type);
      return value === null || value === undefined ? undefined : convert(value);
    };
  switch (port.type) {
    case 'float32':
      return new Tensor('float32', fill(new Float32Array(size), float), dims);
    case 'float64':
      return new Tensor('float64', fill(new Float64Array(size), float), dims);
    case 'int32':
      return new Tensor('int32', fill(new Int32Array(size), exact(Number)), dims);
    case 'int64':
      return new Tensor(
        'int64',
        fill(
          new BigInt64Array(size),
          exact((value) => BigInt(String(value))),
        ),
        dims,
      );
    case 'bool':
      return new Tensor('bool', fill(new Uint8Array(size), exact(Number)), dims);
    case 'string':
      return new Tensor('string', fill(new Array<string>(size).fill(''), exact(String)), dims);
  }
}

/** Converts a model's output to one value for each row, or to a list if the model returns several for each row. */
export function fromTensor(port: Port, { data, dims }: Tensor, rows: number): Value[] {
  if (dims[0] !== rows) {
    throw new HindcastError(
      `the model's output ${quote(port.name)} has the shape [${dims}] for ${plural(rows, 'row')}. Its first dimension must be the rows.`,
    );
  }
  const items = Array.from<number | bigint | string, Value>(data, (item) => coerce(item, port.type) ?? null);
  const width = items.length / rows;
  return width === 1 ? items : Array.from({ length: rows }, (_, row) => items.slice(row * width, (row + 1) * width));
}
