import { vi } from 'vitest';
import type { Budget } from '../../src/compiler/lookups/planner.js';
import * as budgets from '../../src/engine/budget.js';

/** Budgets that make the planner treat a test's few rows as it would treat many. */
const BUDGETS = {
  'one statement': {},
  slices: { sliceRows: 20 },
  'slices, with small tables read for each': { sliceRows: 200 },
  'slices, staged on disk': { sliceRows: 40, tableBytes: 0 },
  // No statement fits, so every slice is cut finer and then joined by sorting.
  spilling: { statementBytes: 1, sliceRows: 100 },
};

export type PlanName = keyof typeof BUDGETS;

export const PLANS = Object.keys(BUDGETS) as PlanName[];

/** Runs retrievals of this process on the real engine, with a budget that leads to a plan. */
export async function underPlan<T>(plan: PlanName | Partial<Budget>, work: () => Promise<T>): Promise<T> {
  const real = budgets.budgetOf;
  const forced = typeof plan === 'string' ? BUDGETS[plan] : plan;
  const spy = vi
    .spyOn(budgets, 'budgetOf')
    .mockImplementation(async (project) => ({ ...(await real(project)), workers: 2, ...forced }));
  try {
    return await work();
  } finally {
    spy.mockRestore();
  }
}
