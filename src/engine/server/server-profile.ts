import { HindcastError } from '../../shared/errors.js';
import { quote, suggest } from '../../shared/wording.js';
import { sql } from '../../sql/sql.js';
import { asNumber, asText } from '../../values/value.js';
import type { Engine, Settings } from '../engine.js';
import type { ServerAddress } from './server-address.js';
import { notClickHouseError } from './server-error.js';

const OLDEST = { year: 25, month: 8 };

/** The oldest version that is known to read and print every float and time exactly as text. */
const EXACT_TEXT = { year: 26, month: 7 };

/** Every setting that the server knows, with its value for the user who logged in. */
export type Profile = ReadonlyMap<string, string>;

export interface ServerFacts {
  readonly profile: Profile;
  /** False for an older server, which needs `row-binary.ts` and `far-times.ts`. */
  readonly hasExactText: boolean;
}

/**
 * Uses only SQL that every version understands, so that a server that is too old can be told apart from a broken one.
 */
export async function readProfile(
  address: ServerAddress,
  ask: (text: string) => Promise<string>,
): Promise<ServerFacts> {
  const version = (await ask('SELECT version() FORMAT TabSeparated')).trim();
  const [, year, month] = /^(\d+)\.(\d+)[\w.-]*$/.exec(version)?.map(Number) ?? [];
  if (year === undefined || month === undefined) throw notClickHouseError(address, 'it gave no version');
  const isBefore = (other: typeof OLDEST): boolean => year < other.year || (year === other.year && month < other.month);
  if (isBefore(OLDEST)) {
    throw new HindcastError(
      `the ClickHouse server at ${address.shown} is too old: it runs version ${version}, and Hindcast needs ${OLDEST.year}.${OLDEST.month} or later. Upgrade it.`,
      'store',
    );
  }
  const lines = (await ask('SELECT name, value FROM system.settings FORMAT TabSeparatedRaw')).split('\n');
  const profile = new Map(lines.map((line) => [line.slice(0, line.indexOf('\t')), line.slice(line.indexOf('\t') + 1)]));
  return { profile, hasExactText: !isBefore(EXACT_TEXT) };
}

/**
 * The settings worth sending. One that the server already has would only lengthen the request, and one that it does
 * not know controls a feature that it does not have.
 */
export function settingsToSend(profile: Profile, wanted: Settings): Settings {
  const differing = Object.entries(wanted).filter(
    ([name, value]) => (profile.get(name) ?? String(value)) !== String(value),
  );
  return Object.fromEntries(differing);
}

/** Refuses a cluster on which Hindcast's tables would lose or double rows. */
export async function checkCluster(engine: Engine, profile: Profile, cluster: string): Promise<void> {
  const refuse = (fault: string): never => {
    throw new HindcastError(`store.cluster ${quote(cluster)} cannot be used: ${fault}`);
  };
  if (profile.get('cloud_mode') === '1') refuse('ClickHouse Cloud replicates every table by itself. Remove the key.');
  const all = await engine.query(
    sql`SELECT cluster, replica_num, toUInt8(is_local) AS here, toUInt8(internal_replication) AS replicates FROM system.clusters`,
  );
  const nodes = all.filter((node) => node.cluster === cluster);
  const known = [...new Set(all.map((node) => asText(node.cluster)))];
  if (nodes.length === 0) refuse(`the server has no such cluster. ${suggest(cluster, known)}`);
  if (!nodes.some((node) => node.here === 1)) refuse('the server is not one of its nodes. Point store.url at one.');
  if (nodes.some((node) => asNumber(node.replica_num) > 1 && node.replicates !== 1)) {
    refuse('each replica would take every row twice. Set internal_replication to true for its shards.');
  }
  const macros = await engine.query(sql`SELECT macro FROM system.macros WHERE macro IN ('shard', 'replica')`);
  if (macros.length < 2) refuse('the macros {shard} and {replica} are not set. Define them on every node.');
}
