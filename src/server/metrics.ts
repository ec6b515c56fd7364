import { Counter, collectDefaultMetrics, Gauge, Histogram, Registry } from 'prom-client';
import type { LogCounts } from '../serving/log/log-buffer.js';
import type { LookedUp, Status } from '../serving/look-up.js';
import { NO_TIME } from '../serving/look-up.js';

const LATENCY_SECONDS = [0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 1, 5, 30];
const [MINUTE, HOUR, DAY] = [60, 3600, 86_400];
const AGE_SECONDS = [
  1,
  10,
  MINUTE,
  5 * MINUTE,
  15 * MINUTE,
  HOUR,
  6 * HOUR,
  DAY,
  2 * DAY,
  7 * DAY,
  30 * DAY,
  365 * DAY,
];

/**
 * One table's lookups, counted by status. These are plain numbers until a scrape, because incrementing a labelled
 * Prometheus counter costs more than a lookup.
 */
type Tally = Record<Status, number>;

/** The server's Prometheus metrics. Labels come from the routes and the definitions, never from a caller's text. */
export class Metrics {
  readonly registry = new Registry();
  readonly #tallies = new Map<string, Tally>();
  readonly #requests = new Counter({
    name: 'hindcast_requests_total',
    help: 'Requests answered.',
    labelNames: ['route', 'status'],
    registers: [this.registry],
  });
  readonly #latency = new Histogram({
    name: 'hindcast_request_duration_seconds',
    help: 'The time from a request to its answer.',
    labelNames: ['route'],
    buckets: LATENCY_SECONDS,
    registers: [this.registry],
  });
  readonly #lookups = new Counter({
    name: 'hindcast_lookups_total',
    help: 'Keys looked up in a table or log, by what was found.',
    labelNames: ['table', 'status'],
    registers: [this.registry],
  });
  readonly #missRate = new Gauge({
    name: 'hindcast_miss_rate',
    help: 'The share of the keys looked up since the start that were not found.',
    labelNames: ['table'],
    registers: [this.registry],
  });
  readonly #age = new Histogram({
    name: 'hindcast_feature_age_seconds',
    help: 'The age of each row served.',
    labelNames: ['table'],
    buckets: AGE_SECONDS,
    registers: [this.registry],
  });
  readonly #pushed = new Counter({
    name: 'hindcast_pushed_rows_total',
    help: 'Rows stored by a push.',
    labelNames: ['table'],
    registers: [this.registry],
  });
  readonly #logged = new Counter({
    name: 'hindcast_logged_rows_total',
    help: "Served rows stored in a service's log.",
    labelNames: ['service'],
    registers: [this.registry],
  });
  readonly #logDropped = new Counter({
    name: 'hindcast_log_dropped_rows_total',
    help: 'Sampled rows left out of the log, because its buffer was full or ClickHouse refused them.',
    labelNames: ['service'],
    registers: [this.registry],
  });
  readonly #logBuffered = new Gauge({
    name: 'hindcast_log_buffered_rows',
    help: 'Sampled rows that wait in memory to be stored.',
    labelNames: ['service'],
    registers: [this.registry],
  });
  readonly #logCounts: ReadonlyMap<string, LogCounts>;

  constructor(logCounts: ReadonlyMap<string, LogCounts>) {
    this.#logCounts = logCounts;
    collectDefaultMetrics({ register: this.registry });
  }

  answered(route: string, status: number, seconds: number): void {
    this.#requests.inc({ route, status });
    this.#latency.observe({ route }, seconds);
  }

  lookedUp(lookups: readonly LookedUp[]): void {
    const now = Date.now();
    for (const { view, statuses, eventTimestamps } of lookups) {
      const table = view.name;
      const tally = this.#tallies.get(table) ?? { PRESENT: 0, NULL_VALUE: 0, OUTSIDE_MAX_AGE: 0, NOT_FOUND: 0 };
      this.#tallies.set(table, tally);
      for (const status of statuses) tally[status]++;
      for (const time of eventTimestamps) {
        if (time !== NO_TIME) this.#age.observe({ table }, Math.max(0, now - Date.parse(time)) / 1000);
      }
    }
  }

  pushed(table: string, rows: number): void {
    this.#pushed.inc({ table }, rows);
  }

  text(): Promise<string> {
    this.#lookups.reset();
    for (const [table, { PRESENT, OUTSIDE_MAX_AGE, NOT_FOUND }] of this.#tallies) {
      for (const [status, count] of Object.entries({ PRESENT, OUTSIDE_MAX_AGE, NOT_FOUND })) {
        this.#lookups.inc({ table, status }, count);
      }
      this.#missRate.set({ table }, NOT_FOUND / (PRESENT + OUTSIDE_MAX_AGE + NOT_FOUND || 1));
    }
    this.#logged.reset();
    this.#logDropped.reset();
    for (const [service, { written, dropped, buffered }] of this.#logCounts) {
      this.#logged.inc({ service }, written);
      this.#logDropped.inc({ service }, dropped);
      this.#logBuffered.set({ service }, buffered);
    }
    return this.registry.metrics();
  }
}
