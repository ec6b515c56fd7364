/** Why a served value differs from history, the gravest first. `excused` is `behind`, but within the allowed lag. */
export const CAUSES = ['unexplained', 'only online', 'ahead', 'lookback ignored', 'behind', 'excused'] as const;

export type Cause = (typeof CAUSES)[number];
