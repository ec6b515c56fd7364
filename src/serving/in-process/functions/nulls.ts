import type { FunctionEntry } from '../function-entry.js';
import { truth } from '../scalars.js';
import { orderOf } from './comparisons.js';
import { areBranchesOf } from './logic.js';

function nullTest(name: string, form: string, wanted: boolean): FunctionEntry {
  return {
    name,
    forms: [form],
    readsNulls: true,
    prepare:
      () =>
      ([value]) =>
        truth((value === null) === wanted),
  };
}

function firstPresent(name: string, forms: readonly string[]): FunctionEntry {
  return {
    name,
    forms,
    readsNulls: true,
    prepare: (args, result) =>
      areBranchesOf(args, result) ? (values) => values.find((value) => value !== null) ?? null : undefined,
  };
}

export const NULLS: readonly FunctionEntry[] = [
  nullTest('isNull', '$same IS NULL', true),
  nullTest('isNotNull', '$same IS NOT NULL', false),
  firstPresent('ifNull', ['ifNull($same, $same)', 'ifNull($number, $number)']),
  firstPresent('coalesce', ['coalesce($same, $same, {$same|NULL})']),
  {
    name: 'nullIf',
    forms: ['nullIf($same, $same)', 'nullIf($number, 0)'],
    readsNulls: true,
    prepare(args, result) {
      const order = areBranchesOf(args.slice(0, 1), result) ? orderOf(args) : undefined;
      return order && (([a = null, b = null]) => (a !== null && b !== null && order(a, b) === 0 ? null : a));
    },
  },
];
