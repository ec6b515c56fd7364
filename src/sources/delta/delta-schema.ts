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

type DeltaType = Static<typeof DeltaType>;

/** A type itself, or for a list or a map that of its innermost items. */
function itemType(type: DeltaType): DeltaType {
  const item = typeof type === 'object' ? (type.elementType ?? type.valueType) : undefined;
  return item === undefined ? type : itemType(item);
}

function fieldsOf(struct: DeltaType, mapping: string): LakeColumn[] | undefined {
  if (typeof struct !== 'object') return undefined;
  return struct.fields?.map(({ name, type, metadata = {} }) => {
    const item = itemType(type);
    const fields = fieldsOf(item, mapping);
    const hasVariant = item === 'variant' || fields?.some(({ refusal }) => refusal);
    return {
      name,
      content: CONTENTS.find(([names]) => typeof item === 'string' && names.test(item))?.[1],
      id: mapping === 'id' ? metadata['delta.columnMapping.id'] : undefined,
      storedNames: [(mapping !== 'none' && metadata['delta.columnMapping.physicalName']) || name],
      fields,
      isStruct: fields && item === type,
      refusal: hasVariant ? 'with values of the type variant, which Hindcast does not read.' : undefined,
    };
  });
}

/** The columns of a table's `schemaString`. `mapping` is its column mapping mode: `none`, `name` or `id`. */
export function deltaColumns(storage: LakeStorage, schema: string, mapping: string): LakeColumn[] {
  return fieldsOf(parseMetadata(storage, 'its schema', DeltaType, schema), mapping) ?? [];
}
