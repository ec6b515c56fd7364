import { type Static, Type } from '@sinclair/typebox';
import type { Constant, Content, LakeColumn } from '../lake/lake-format.js';

const { Optional } = Type;

const IcebergType = Type.Recursive((Inner) =>
  Type.Union([
    Type.String(),
    Type.Object({
      type: Optional(Type.String()),
      element: Optional(Inner),
      value: Optional(Inner),
      fields: Optional(
        Type.Array(
          Type.Object({
            id: Type.Integer(),
            name: Type.String(),
            type: Inner,
            'initial-default': Optional(Type.Unknown()),
          }),
        ),
      ),
    }),
  ]),
);

type IcebergType = Static<typeof IcebergType>;
type IcebergField = NonNullable<Exclude<IcebergType, string>['fields']>[number];

export const IcebergSchema = Type.Intersect([IcebergType, Type.Object({ 'schema-id': Optional(Type.Integer()) })]);

/** The names of the fields in files that were imported into the table, and so have no field ids. */
export const NameMapping = Type.Recursive((Inner) =>
  Type.Array(
    Type.Object({ 'field-id': Optional(Type.Integer()), names: Type.Array(Type.String()), fields: Optional(Inner) }),
  ),
);

type NameMapping = Static<typeof NameMapping>;

const flatten = (mapping: NameMapping): NameMapping =>
  mapping.flatMap((entry) => [entry, ...flatten(entry.fields ?? [])]);

/** A type itself, or for a list or a map that of its innermost items. */
function itemType(type: IcebergType): IcebergType {
  const item = typeof type === 'object' ? (type.element ?? type.value) : undefined;
  return item === undefined ? type : itemType(item);
}

function fieldsOf(type: IcebergType): IcebergField[] | undefined {
  const item = itemType(type);
  return typeof item === 'object' ? item.fields : undefined;
}

/** The types of all the values in a column, however deeply they are nested. */
function leafTypes(type: IcebergType): string[] {
  const item = itemType(type);
  return typeof item === 'string' ? [item] : (item.fields ?? []).flatMap((field) => leafTypes(field.type));
}

const hasDefault = (field: IcebergField): boolean => (field['initial-default'] ?? null) !== null;

const hasInnerDefault = ({ type }: IcebergField): boolean =>
  fieldsOf(type)?.some((field) => hasDefault(field) || hasInnerDefault(field)) ?? false;

function refusalOf(field: IcebergField): string | undefined {
  const { type } = field;
  const unread = leafTypes(type).find((leaf) => /^(variant|geometry|geography)/.test(leaf));
  if (unread) return `with values of the type ${unread}, which Hindcast does not read.`;
  const isPlain = typeof type === 'string' && !/^(binary|fixed)/.test(type);
  return hasInnerDefault(field) || (hasDefault(field) && !isPlain)
    ? 'with a nested or binary default value, which Hindcast does not read.'
    : undefined;
}

function contentOf(type: IcebergType): Content | undefined {
  if (typeof type !== 'string') return undefined;
  if (/^(int|long|float|double|decimal.*)$/.test(type)) return 'number';
  return /^timestamptz(_ns)?$/.test(type) ? 'instant' : undefined;
}

export function icebergColumns(schema: IcebergType, mapping: NameMapping): LakeColumn[] {
  const names = new Map(flatten(mapping).map((entry) => [entry['field-id'], entry.names]));
  const columnOf = (field: IcebergField): LakeColumn => ({
    name: field.name,
    content: contentOf(itemType(field.type)),
    id: field.id,
    storedNames: names.get(field.id) ?? [],
    fields: fieldsOf(field.type)?.map(columnOf),
    isStruct: typeof field.type === 'object' && field.type.fields !== undefined,
    refusal: refusalOf(field),
  });
  return fieldsOf(schema)?.map(columnOf) ?? [];
}

/** The value of each column that has one in the rows from before it was added. */
export function defaultsOf(schema: IcebergType): Map<string, Constant> {
  const fields = fieldsOf(schema)?.filter(hasDefault) ?? [];
  return new Map(fields.map((field) => [field.name, { text: String(field['initial-default']), isDefault: true }]));
}
