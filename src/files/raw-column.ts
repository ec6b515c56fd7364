import type { Sql } from '../sql/sql.js';
import type { NestedValue } from '../values/parsing/nested-value.js';

/** The type that JSON, a workbook or a JavaScript value gives a cell. */
export type ScalarKind = 'string' | 'number' | 'bool' | 'date' | 'timestamp' | 'object' | 'binary';
export type Kind = ScalarKind | 'list' | `list of ${ScalarKind}`;

/** A column as its file holds it. */
export interface RawColumn extends NestedValue {
  readonly name: string;
  /**
   * Set for text that can stand for values of any type: the kinds that the file gave its cells. It is empty for CSV.
   */
  readonly kinds?: ReadonlySet<Kind>;
  readonly emptyIsNull?: boolean;
  /** Set for a column that has this text in every row of its file. */
  readonly constant?: string;
  /** The time rounded up to a microsecond, where `value` rounds it down. */
  readonly roundedUp?: Sql;
  /** The value as text, where `toString` would misstate it. */
  readonly shown?: Sql;
  /** It holds times without a zone. */
  readonly wallClock?: boolean;
  /** It holds bytes, which may not be text. */
  readonly binary?: boolean;
  /** It holds times with no date. */
  readonly timeOfDay?: boolean;
  /** Set for durations, which are read as nanoseconds: the number of nanoseconds in the file's own unit. */
  readonly duration?: number;
  /** Set for a struct or a map with durations in it: their fields and units, as text. */
  readonly innerUnits?: string;
  /** What `refine` knows, as text, so that files which differ only in that are not read with the same SQL. */
  readonly innerFacts?: string;
  /** Why it cannot be read as JSON. Follows its name in an error. */
  readonly notJson?: string;
  /** Set for a field of another column. */
  readonly within?: RawColumn;
}
