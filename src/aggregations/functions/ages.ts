import { sql } from '../../sql/sql.js';
import type { FunctionDescriptor } from '../aggregation-function.js';
import { extremeTime } from '../summaries/picks.js';
import { fromSummary } from '../summaries/summary.js';

/** The seconds from one of the window's events to T. With an offset, it is still measured to T. */
function timeSince(event: 'oldest' | 'newest'): FunctionDescriptor {
  return {
    needsColumn: false,
    takes: () => true,
    measuresTime: true,
    resultType: () => 'float64',
    emptyValue: null,
    rounds: true,
    reads: 'flags',
    sql: ({ values }) => sql`if(${values.count()} > 0, ${values.age(event)} / 1000000, NULL)`,
    live: () =>
      fromSummary(extremeTime(event === 'oldest' ? 'min' : 'max'), (time, _, at) => Number(at - BigInt(time)) / 1e6),
  };
}

export const timeSinceFirst = timeSince('oldest');
export const timeSinceLast = timeSince('newest');
