import type { Windowed } from './window-bounds.js';

/** The settings that only one function takes. */
export const PARAMETERS = ['q', 'n'] as const;

export type Parameter = (typeof PARAMETERS)[number];

export type FunctionParameters = { readonly [name in Parameter]?: number };

/**
 * An aggregation's offset and parameters, to append to a list that is hashed. It is empty if there are none, so that
 * the hashes that stores already hold stay valid.
 */
export function optionalSettings({ offset, q, n }: Windowed & FunctionParameters): object[] {
  return offset === undefined && q === undefined && n === undefined ? [] : [{ offset, q, n }];
}
