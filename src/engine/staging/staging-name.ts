import { databaseOf, type Site } from '../../compiler/site.js';
import { present } from '../../shared/errors.js';
import { identifier, type Sql } from '../../sql/sql.js';
import { MARK, OWN_MARK } from '../process-mark.js';

const STAGING_PREFIX = 'staging_';

export const STAGING_NAME = new RegExp(`^${STAGING_PREFIX}(${MARK})_`);

/** A mark alone is not unique: worker threads share one, and on some systems a later process may get the same one. */
const RUN = Math.random().toString(36).slice(2, 8);
let named = 0;

/** A new, unique table name that records which process owns the table. */
export function freshStagingName(site: Site, purpose: string): Sql {
  return identifier(databaseOf(site), `${STAGING_PREFIX}${OWN_MARK}_${RUN}${named++}_${purpose}`);
}

/** The mark of the process that a staging table belongs to. */
export function stagingOwner(name: string): string {
  return present(STAGING_NAME.exec(name)?.[1], 'mark');
}
