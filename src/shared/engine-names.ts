/** A MergeTree table cannot have a column of one of these names. */
export const UNSTORABLE_NAMES = ['_block_number', '_block_offset', '_row_exists'];

/**
 * In any letter case. ClickHouse saves a sorting key without quotes around these, reads them back as constants, and
 * then cannot open its folder.
 */
export const CONSTANT_NAMES = ['true', 'false', 'inf', 'infinity', 'nan'];
