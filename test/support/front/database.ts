import { randomUUID } from 'node:crypto';
import { rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Session } from 'chdb';
import { makeScratchFolder } from '../../../src/engine/staging/scratch-folder.js';
import { literal } from '../../../src/sql/sql.js';
import type { FrontOptions } from './protocol.js';
import { clusterConfig, Shards } from './shards.js';

const quoted = (text: string) => literal(text).text;

export interface Statement {
  id: string;
  text: string;
  data?: Buffer;
  format: string;
  settings: Record<string, string>;
}

/** Defaults that a server may have and that Hindcast must not depend on. */
const PROFILE = {
  session_timezone: 'Asia/Kathmandu',
  join_use_nulls: 1,
  prefer_column_name_to_alias: 1,
  aggregate_functions_null_for_empty: 1,
  transform_null_in: 1,
  output_format_json_quote_64bit_integers: 0,
};

const elements = (values: object) => Object.entries(values).map(([name, value]) => `<${name}>${value}</${name}>`);

/** The ClickHouse behind the front. Its user has no grant on files, so it sees none of the client's. */
export class Database {
  readonly #folder = makeScratchFolder();
  readonly #shards = new Shards();
  /** Keeps ClickHouse running between statements. */
  readonly #anchor: Session;

  constructor({ grants }: FrontOptions, port: number) {
    const [config, users] = [join(this.#folder, 'config.xml'), join(this.#folder, 'users.xml')];
    writeFileSync(config, `<clickhouse><users_config>${users}</users_config>${clusterConfig(port)}</clickhouse>`);
    writeFileSync(
      users,
      `<clickhouse>
        <profiles><default>${elements(PROFILE).join('')}</default></profiles>
        <users><default><password/><profile>default</profile>
          <grants>${grants.map((grant) => `<query>${grant}</query>`).join('')}</grants>
        </default></users>
      </clickhouse>`,
    );
    this.#anchor = new Session(join(this.#folder, 'data'), { connectionArgs: [`--config-file=${config}`] });
  }

  /** Runs a statement on a connection of its own, so that no session state outlives it. */
  async run({ id, text, data, format, settings }: Statement) {
    const rows = join(this.#folder, randomUUID());
    const session = new Session(this.#anchor.path);
    try {
      // chdb cannot be given a query id, so a setting stands in for it.
      const all = Object.entries({ ...settings, log_comment: id });
      session.query(`SET ${all.map(([name, value]) => `${name} = ${quoted(value)}`).join(', ')}`);
      const marked = /^KILL QUERY|system\.processes/.test(text)
        ? text.replaceAll(/\bquery_id\b/g, "Settings['log_comment']")
        : text;
      const statement = this.#shards.translate(marked, session);
      // chdb cannot take binary rows after a statement. INFILE is read by its client side, and needs no grant.
      if (data) writeFileSync(rows, data);
      const whole = data ? statement.replace(/ FORMAT \w+$/, ` FROM INFILE ${quoted(rows)}$&`) : statement;
      return Buffer.from((await session.queryAsync(whole, { format })).bytes());
    } catch (error) {
      // Until its connection runs another, a failed statement is listed as running.
      session.query('SELECT 1');
      throw error;
    } finally {
      session.close();
      rmSync(rows, { force: true });
    }
  }

  /** Ends the process at once, whatever is running. */
  vanish() {
    try {
      rmSync(this.#folder, { recursive: true, force: true, maxRetries: 3 });
    } finally {
      process.kill(process.pid, 'SIGKILL');
    }
  }
}
