import { formatDuration } from '../../shared/duration.js';
import { quote } from '../../shared/wording.js';
import type { ValueType } from '../../values/value-type.js';
import type { Notes } from '../draft.js';
import { millisecondsOf } from '../protobuf-shape.js';
import type { FeastView } from './project.js';
import { typeFromFeast } from './value-types.js';

/** Hindcast's function for each name that Feast's engines take, and whether its result has the column's type. */
const FUNCTIONS: readonly (readonly [feast: RegExp, ours: string, keepsType?: true])[] = [
  [/^count$/i, 'count'],
  [/^(count_distinct|nunique)$/i, 'count_distinct'],
  [/^sum$/i, 'sum', true],
  [/^min$/i, 'min', true],
  [/^max$/i, 'max', true],
  [/^first$/i, 'first', true],
  [/^last$/i, 'last', true],
  [/^(mean|avg)$/i, 'avg'],
  [/^median$/i, 'median'],
  [/^(std|stddev|stddev_samp)$/i, 'stddev'],
  [/^(var|variance|var_samp)$/i, 'variance'],
];

/** An aggregation under Feast's names. */
export interface Aggregated {
  readonly name: string;
  readonly column: string;
  readonly function: string;
  readonly window: string;
  /** The column's type, if the type of the result shows it. */
  readonly shownType?: ValueType;
  readonly takesAnyType: boolean;
}

export function aggregationsOf(view: FeastView, notes: Notes): Aggregated[] {
  return (view.aggregations ?? []).flatMap(({ name: given, column, function: called, timeWindow }) => {
    const length = millisecondsOf(timeWindow);
    const name = given || `${called}_${column}${length > 0 ? `_${Math.trunc(length / 1000)}s` : ''}`;
    const [, ours, keepsType] = FUNCTIONS.find(([pattern]) => pattern.test(called)) ?? [];
    if (!ours) {
      notes.todo(
        `The aggregation ${name} is left out, since Hindcast has no function ${quote(called)}. Write it with another.`,
      );
      return [];
    }
    const result = view.features.find((feature) => feature.name === name);
    const shownType = keepsType && result && typeFromFeast(result.valueType)?.type;
    const window = length > 0 ? formatDuration(length) : 'all';
    return [{ name, column, function: ours, window, shownType, takesAnyType: ours.startsWith('count') }];
  });
}

/** The type of an aggregated column that the view's schema does not list. */
export function guessedType(column: string, aggregations: readonly Aggregated[], notes: Notes): ValueType {
  const own = aggregations.filter((one) => one.column === column);
  const type =
    own.find((one) => one.shownType)?.shownType ?? (own.every((one) => one.takesAnyType) ? 'string' : 'float64');
  notes.todo(`The registry gives the column ${quote(column)} no type, so it is declared ${type}. Check that.`);
  return type;
}

export function noteWindows(view: FeastView, notes: Notes): void {
  const theirs = view.enableTiling
    ? 'end at the edge of a tile'
    : 'are fixed steps of time, computed by a separate job';
  notes.differs(
    `Each window ends at the time of the row or request, and leaves that instant out. Feast's windows ${theirs}, so its numbers can differ. Slide intervals, tiles and ttl have no use here. Training aggregates the raw events too, where Feast reads the batch source's columns as they are.`,
  );
}
