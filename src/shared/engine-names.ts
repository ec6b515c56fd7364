/** A MergeTree table cannot have a column of one of these names. */
export const UNSTORABLE_NAMES = ['_block_number', '_block_offset', '_row_exists'];

/**
 * Names that a key column cannot have, in any letter case. ClickHouse saves a sorting key without quoting them, reads
 * them back as constants, and then cannot open its data folder.
 */
export const CONSTANT_NAMES = ['true', 'false', 'inf', 'infinity', 'nan'];
