import type { SourceBase, SourceKind } from './source-kind.js';

/** The source of a view that declares none: its rows arrive by `hindcast write` or /push. */
export interface OwnedSource extends SourceBase {
  readonly kind: 'owned';
}

const LABEL = 'write or /push';

export const owned: SourceKind<OwnedSource> = {
  storage: { mode: 'written' },
  describe: () => ({
    summary: 'written to Hindcast',
    location: LABEL,
    label: LABEL,
    labelIsUnique: false,
    settings: {},
  }),
  mask: (source) => source,
};
