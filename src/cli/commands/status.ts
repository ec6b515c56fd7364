import type { Command } from 'commander';
import type { TableStatus } from '../../deploy/status.js';
import { addExamples } from '../options.js';
import { aligned, print, printJson, toTheSecond } from '../print.js';
import { withStore } from '../with-store.js';

const HEADER = ['TABLE', 'SOURCE', 'ROWS', 'KEYS', 'NEWEST EVENT', 'ONLINE KEYS', 'MATERIALIZED TO', 'LAST RUN'];

function cells(status: TableStatus): string[] {
  const { table, source, rows, keys, newestEvent, onlineKeys, materializedTo, materializedAt } = status;
  const time = (text?: string): string | undefined => text && toTheSecond(text);
  const materialized =
    (status.live ? 'live' : time(materializedTo)) ?? (onlineKeys === undefined ? undefined : 'never');
  return [table, source, rows, keys, time(newestEvent), onlineKeys, materialized, time(materializedAt)].map((cell) =>
    String(cell ?? '-'),
  );
}

export function statusCommand(program: Command): void {
  const command = program
    .command('status')
    .description('Show the size and freshness of each table and log')
    .option('--json', 'print JSON');
  addExamples(command, 'status').action(({ json }: { json?: boolean }) =>
    withStore(command, async (store, { reporter }) => {
      const statuses = await store.status();
      if (json) printJson(statuses);
      else print(aligned([HEADER, ...statuses.map(cells)]));
      for (const problem of new Set(statuses.flatMap((status) => status.problem ?? []))) reporter.warn(problem);
    }),
  );
}
