import { type Static, Type } from '@sinclair/typebox';
import type { Content, LakeColumn } from '../lake/lake-format.js';
import type { LakeStorage } from '../lake/lake-storage.js';
import { parseMetadata } from '../lake/metadata-files.js';

const { Optional } = Type;

const DeltaType = Type.Recursive((Inner) =>
  Type.Union([
    Type.String(),
    Type.Object({
      type: Type.String(),
      elementType: Optional(Inner),
      valueType: Optional(Inner),
      fields: Optional(
        Type.Array(
          Type.Object({
            name: Type.String(),
            type: Inner,
            metadata: Optional(
              Type.Object({
                'delta.columnMapping.id': Optional(Type.Integer()),
                'delta.columnMapping.physicalName': Optional(Type.String()),
              }),
            ),
          }),
        ),
      ),
    }),
  ]),
);

const CONTENTS: readonly (readonly [types: RegExp, content: Content])[] = [
  [/^string$/, 'text'],
  [/^(byte|short|integer|long|float|double|decimal.*)$/, 'number'],
  [/^timestamp$/, 'instant'],
  [/^timestamp_ntz$/, 'wall clock'],
  [/^binary$/, 'binary'],
];

function fieldsOf(struct: Static<typeof DeltaType> | undefined, mapping: string): LakeColumn[] | undefined {
  if (typeof struct !== 'object') return undefined;
  if (!struct.fields) return fieldsOf(struct.elementType ?? struct.valueType, mapping);
  return struct.fields.map(({ name, type, metadata = {} }) => ({
    name,
    content: CONTENTS.find(([names]) => typeof type === 'string' && names.test(type))?.[1],
    id: mapping === 'id' ? metadata['delta.columnMapping.id'] : undefined,
    storedNames: [(mapping !== 'none' && metadata['delta.columnMapping.physicalName']) || name],
    fields: fieldsOf(type, mapping),
    refusal: type === 'variant' ? 'of the type variant, which Hindcast does not read.' : undefined,
  }));
}

/** The columns of a table's `schemaString`. `mapping` is its column mapping mode: `none`, `name` or `id`. */
export function deltaColumns(storage: LakeStorage, schema: string, mapping: string): LakeColumn[] {
  return fieldsOf(parseMetadata(storage, 'its schema', DeltaType, schema), mapping) ?? [];
}
