import type { VerifyServedOptions } from '../../checks/served/verify-served.js';
import type { VerifyOptions } from '../../checks/verify/verify.js';
import type { FeatureStore } from '../../feature-store.js';
import { servedText, whyNoneCompared } from './served-text.js';
import { verificationText } from './verification-text.js';

export type AnyVerifyOptions = VerifyOptions & (VerifyServedOptions | { readonly served?: false });

/** Runs either kind of `verify`, and returns its result with its text, and the `problem` if it verified nothing. */
export async function verifyReport(
  store: FeatureStore,
  options: AnyVerifyOptions,
): Promise<{ data: { readonly ok: boolean }; text: string; problem?: string }> {
  if (options.served) {
    const data = await store.verify(options);
    return { data, text: servedText(data), problem: whyNoneCompared(data) };
  }
  const data = await store.verify(options);
  return { data, text: verificationText(data) };
}
