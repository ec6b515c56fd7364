import { roughDuration } from '../checks/wording.js';
import type { View } from '../definitions/model.js';
import { isFed } from '../live/layout.js';
import { formatDuration } from '../shared/duration.js';
import { plural } from '../shared/wording.js';
import type { CatalogTable } from './catalog-data.js';

/** A table's size and age, in words. */
export interface Freshness {
  readonly size: string;
  readonly lookback?: string;
  readonly newest?: string;
  readonly age?: string;
  readonly online: string;
  /** A short warning, such as "online is behind". */
  readonly alert?: string;
}

export function timeLabel(time: string): string {
  return `${time.slice(0, 16).replace('T', ' ')} UTC`;
}

function onlineState(view: View, { materializedTo, onlineKeys, live }: CatalogTable): string {
  if (!view.online) return 'offline only';
  if (onlineKeys === undefined) return 'unknown';
  if (live) return 'live';
  return materializedTo ? `up to ${timeLabel(materializedTo)}` : 'never materialized';
}

export function freshnessOf(view: View, table: CatalogTable, madeAt: string): Freshness {
  const { rows, keys = 0, newestEvent, materializedTo } = table;
  const lookback = view.kind === 'table' ? view.lookback : undefined;
  const base = {
    size:
      rows !== undefined
        ? `${plural(rows, 'row')}${view.keys.length > 0 ? `, ${plural(keys, 'key')}` : ''}`
        : 'unknown',
    lookback: lookback === undefined ? undefined : formatDuration(lookback),
    online: onlineState(view, table),
  };
  if (rows === undefined) return { ...base, alert: 'source unreadable' };
  const stale = table.checked?.freshness?.ok === false ? 'not fresh' : undefined;
  if (!newestEvent) return { ...base, alert: stale };
  const age = Date.parse(madeAt) - Date.parse(newestEvent);
  const follows = table.live && view.kind === 'events' && isFed(view);
  const behind =
    view.online && !follows && materializedTo && newestEvent > materializedTo ? 'online is behind' : undefined;
  return {
    ...base,
    newest: timeLabel(newestEvent),
    age: `${roughDuration(Math.abs(age)).split(' ')[0]} ${age < 0 ? 'ahead' : 'old'}`,
    alert: stale ?? (lookback !== undefined && age > lookback ? 'past its lookback' : behind),
  };
}
