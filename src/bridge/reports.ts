import { auditText } from '../cli/text/audit-text.js';
import { checkText } from '../cli/text/check-text.js';
import { describeNamed, listedObjects } from '../cli/text/description-text.js';
import { driftText } from '../cli/text/drift-text.js';
import { explanationText } from '../cli/text/explanation-text.js';
import { changeLines, planAsMarkdown, planAsText } from '../cli/text/plan-text.js';
import { type AnyVerifyOptions, verifyReport } from '../cli/text/verify-report.js';
import type { FeatureStore } from '../feature-store.js';

/** What a command prints with `--json`, and what it prints without. */
interface Report {
  readonly data: unknown;
  readonly text: string;
}

type OptionsOf<Name extends 'plan' | 'apply' | 'explain' | 'audit' | 'check' | 'drift'> = Parameters<
  FeatureStore[Name]
>[0];

export async function plan(store: FeatureStore, options: OptionsOf<'plan'>): Promise<Report> {
  const data = await store.plan(options);
  return { data: { ...data, markdown: planAsMarkdown(data) }, text: planAsText(data) };
}

export async function apply(store: FeatureStore, options: OptionsOf<'apply'>): Promise<Report> {
  const data = await store.apply(options);
  const closing = `${data.changes.length > 0 ? 'Applied' : 'No changes since'} revision ${data.revision}.`;
  return { data, text: [...changeLines(data.changes, false), closing].join('\n') };
}

export async function list(store: FeatureStore): Promise<unknown[]> {
  return listedObjects(await store.definitions());
}

export async function describe(store: FeatureStore, { name }: { readonly name: string }): Promise<Report> {
  const { definitions, text } = await describeNamed(store, name);
  return { data: { definitions }, text };
}

export function verify(store: FeatureStore, options: AnyVerifyOptions): Promise<Report> {
  return verifyReport(store, options);
}

export async function explain(store: FeatureStore, options: OptionsOf<'explain'>): Promise<Report> {
  const data = await store.explain(options);
  return { data, text: explanationText(data) };
}

export async function check(store: FeatureStore, options: OptionsOf<'check'>): Promise<Report> {
  const data = await store.check(options);
  return { data, text: checkText(data) };
}

export async function drift(store: FeatureStore, options: OptionsOf<'drift'>): Promise<Report> {
  const data = await store.drift(options);
  return { data, text: driftText(data) };
}

export async function audit(store: FeatureStore, options: OptionsOf<'audit'>): Promise<Report> {
  const data = await store.audit(options);
  return { data, text: auditText(data) };
}
