import type { ValueType } from '../../values/value-type.js';

const AS_SET = 'is a set, and becomes an array with the items of the source, in their order and with any repeats';
const AS_DECIMAL = 'is a decimal, and becomes text with every digit. Declare it float64 to compute with it';

/** Feast's value types: the number, the name, the type in Hindcast, and what that changes. */
const TYPES: readonly (readonly [id: number, name: string, type: ValueType, change?: string])[] = [
  [1, 'BYTES', 'bytes'],
  [2, 'STRING', 'string'],
  [3, 'INT32', 'int32'],
  [4, 'INT64', 'int64'],
  [5, 'DOUBLE', 'float64'],
  [6, 'FLOAT', 'float32'],
  [7, 'BOOL', 'bool'],
  [8, 'UNIX_TIMESTAMP', 'timestamp'],
  [11, 'BYTES_LIST', 'array<bytes>'],
  [12, 'STRING_LIST', 'array<string>'],
  [13, 'INT32_LIST', 'array<int32>'],
  [14, 'INT64_LIST', 'array<int64>'],
  [15, 'DOUBLE_LIST', 'array<float64>'],
  [16, 'FLOAT_LIST', 'array<float32>'],
  [17, 'BOOL_LIST', 'array<bool>'],
  [18, 'UNIX_TIMESTAMP_LIST', 'array<timestamp>'],
  [20, 'MAP', 'json'],
  [21, 'MAP_LIST', 'json'],
  [22, 'BYTES_SET', 'array<bytes>', AS_SET],
  [23, 'STRING_SET', 'array<string>', AS_SET],
  [24, 'INT32_SET', 'array<int32>', AS_SET],
  [25, 'INT64_SET', 'array<int64>', AS_SET],
  [26, 'DOUBLE_SET', 'array<float64>', AS_SET],
  [27, 'FLOAT_SET', 'array<float32>', AS_SET],
  [28, 'BOOL_SET', 'array<bool>', AS_SET],
  [29, 'UNIX_TIMESTAMP_SET', 'array<timestamp>', AS_SET],
  [30, 'PDF_BYTES', 'bytes'],
  [31, 'IMAGE_BYTES', 'bytes'],
  [32, 'JSON', 'json'],
  [33, 'JSON_LIST', 'json', 'is a list of JSON values. Items that the source holds as text stay text'],
  [34, 'STRUCT', 'json'],
  [35, 'STRUCT_LIST', 'json'],
  [36, 'UUID', 'string'],
  [37, 'TIME_UUID', 'string'],
  [38, 'UUID_LIST', 'array<string>'],
  [39, 'TIME_UUID_LIST', 'array<string>'],
  [40, 'UUID_SET', 'array<string>', AS_SET],
  [41, 'TIME_UUID_SET', 'array<string>', AS_SET],
  [42, 'VALUE_LIST', 'json'],
  [43, 'VALUE_SET', 'json', AS_SET],
  [44, 'DECIMAL', 'string', AS_DECIMAL],
  [45, 'DECIMAL_LIST', 'array<string>', AS_DECIMAL],
  [46, 'DECIMAL_SET', 'array<string>', `${AS_DECIMAL}. It also ${AS_SET}`],
  [47, 'SCALAR_MAP', 'json', 'becomes a JSON object, whose keys are text'],
  [48, 'ZONED_TIMESTAMP', 'timestamp', 'keeps its instant, and loses its time zone'],
];

/** Undefined for a type that is unset, null, or newer than this table. */
export function typeFromFeast(given: number | string): { type: ValueType; change?: string } | undefined {
  const found = TYPES.find(([id, name]) => given === id || given === name);
  return found && { type: found[2], change: found[3] };
}
