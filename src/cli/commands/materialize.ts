import type { Command } from 'commander';
import type { MaterializeOptions } from '../../ingest/materialize.js';
import { plural } from '../../shared/wording.js';
import { addExamples, parseList } from '../options.js';
import { withStore } from '../with-store.js';

export function materializeCommand(program: Command): void {
  const command = program
    .command('materialize')
    .description('Bring the online store up to date')
    .option('--end <time>', 'take in rows up to this time (default: now)')
    .option('--start <time>', "leave out a table's rows before this time")
    .option('--tables <list>', 'only these tables and logs', parseList)
    .option('--full', 'rebuild, dropping every row that the history lacks');
  addExamples(command, 'materialize', 'materialize --tables user_stats --full').action((options: MaterializeOptions) =>
    withStore(command, async (store, { reporter }) => {
      for (const { table, end, rowsRead } of await store.materialize(options)) {
        const read =
          rowsRead === undefined ? '' : ` (${rowsRead === 0 ? 'nothing new' : `${plural(rowsRead, 'row')} read`})`;
        reporter.info(`${table}: online up to ${end}${read}`);
      }
    }),
  );
}
