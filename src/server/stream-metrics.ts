import { Counter, Gauge, type Registry } from 'prom-client';
import type { StreamState } from '../ingest/streams/stream-state.js';

/** Adds the metrics of streams to a registry. They are read from `states` at each scrape. */
export function addStreamMetrics(registry: Registry, states: () => readonly StreamState[]): void {
  const common = { labelNames: ['table', 'topic'], registers: [registry] };
  new Gauge({
    ...common,
    name: 'hindcast_stream_lag',
    help: 'The offsets of a partition that are not stored yet, for the partitions that this process reads.',
    labelNames: [...common.labelNames, 'partition'],
    collect() {
      this.reset();
      for (const { table, topic, lag } of states()) {
        for (const [partition, behind] of lag) this.set({ table, topic, partition }, behind);
      }
    },
  });
  new Gauge({
    ...common,
    name: 'hindcast_stream_up',
    help: '1 while a stream is being read. At 0, its lag is the last one seen.',
    collect() {
      this.reset();
      for (const { table, topic, reading } of states()) this.set({ table, topic }, Number(reading));
    },
  });
  new Counter({
    ...common,
    name: 'hindcast_stream_messages_total',
    help: 'Messages stored or set aside.',
    labelNames: [...common.labelNames, 'outcome'],
    collect() {
      this.reset();
      for (const { table, topic, rows, setAside } of states()) {
        this.inc({ table, topic, outcome: 'stored' }, rows);
        this.inc({ table, topic, outcome: 'set_aside' }, setAside);
      }
    },
  });
}
