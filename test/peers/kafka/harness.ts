import { spawn } from 'node:child_process';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { afterAll, beforeAll, onTestFinished } from 'vitest';
import { stringify } from 'yaml';
import { ROOT, type RunOptions, start } from '../../support/cli.js';
import { startKafka, type TestKafka } from '../../support/kafka.js';
import { pythonWith } from '../../support/python.js';

export interface Step {
  topic?: string;
  partition?: number;
  codec?: string;
  /** One for each value. Default: four zero bytes, which is also the key of an abort marker. */
  keys?: string[];
  /** Objects are sent as JSON, and text as it is. */
  values?: (object | string | null)[];
  /** The name of a transactional producer. */
  transaction?: string;
  begin?: boolean;
  end?: 'commit' | 'abort';
}

/** A broker and an independent producer, for all the tests of a file. */
export function useKafka() {
  const context = {} as { broker: TestKafka; produce(...steps: Step[]): Promise<void> };
  let stopProducer = () => {};
  beforeAll(async () => {
    const python = await pythonWith(['confluent-kafka==2.16.2']);
    context.broker = await startKafka();
    const script = join(ROOT, 'test/peers/kafka/produce.py');
    const child = spawn(python, [script, context.broker.brokers], { stdio: ['pipe', 'pipe', 'inherit'] });
    const replies = createInterface(child.stdout)[Symbol.asyncIterator]();
    const text = (value: unknown) => (typeof value === 'string' || value === null ? value : JSON.stringify(value));
    stopProducer = () => child.kill();
    context.produce = async (...steps) => {
      child.stdin.write(`${JSON.stringify(steps.map((step) => ({ ...step, values: step.values?.map(text) })))}\n`);
      if ((await replies.next()).done) throw new Error('the producer has failed');
    };
  });
  afterAll(async () => {
    stopProducer();
    await context.broker?.remove();
  });
  return context;
}

export const configFor = (kafka: object, more: object = {}) => ({
  'feature_store.yaml': stringify({ project: 'p', connections: { bus: { kafka } }, ...more }),
});

/** Starts the command, and kills it when the test ends. */
export function background(dir: string, args: string, options?: RunOptions) {
  const started = start(dir, args, options);
  onTestFinished(async () => {
    started.child.kill('SIGKILL');
    await started.done;
  });
  return started;
}
