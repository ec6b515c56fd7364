import type { SourceBase, SourceKind } from './source-kind.js';

/** Another log's events, regrouped under other entities. Nothing is stored twice. */
export interface EventsSource extends SourceBase {
  readonly kind: 'events';
  /** The other log's name. */
  readonly events: string;
}

export const events: SourceKind<EventsSource> = {
  yaml: {
    key: 'events',
    description: 'For a log: another log, whose events this one aggregates by its own entities.',
    resolve: (name, { where }) => ({ kind: 'events', events: name, where }),
  },
  storage: { mode: 'regrouped' },
  describe: ({ events: name }) => ({
    summary: `the events of ${name}`,
    location: name,
    label: name,
    labelIsUnique: true,
    settings: { events: name },
  }),
  mask: (source) => source,
};
