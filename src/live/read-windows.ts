import { exact, type Stored, storedInteger } from '../aggregations/summaries/stored.js';
import type { Series } from '../aggregations/summaries/summary.js';
import { findNamed } from '../definitions/model.js';
import { HindcastError, present } from '../shared/errors.js';
import { formatInstant, type Instant } from '../shared/instant.js';
import type { Value } from '../values/value.js';
import type { Head } from './head.js';
import { type Chunk, hasValues, type LiveEvent, type States, seriesOf } from './key-state.js';
import type { Layout, LiveFeature, Slot } from './layout.js';

// A window is the partial results of the chunks that lie inside it, plus single events: the loose ones, and those of
// the chunks that its two ends cut through.

/** A requested aggregation, with its index in the request. */
interface Wanted {
  readonly place: number;
  readonly feature: LiveFeature;
  readonly slot: Slot;
}

/** The requested aggregations that share one window. */
export interface Window extends Pick<LiveFeature, 'start' | 'end'> {
  readonly wanted: Wanted[];
}

/** A window at one time. It covers `from <= time < to`. */
export interface Span {
  readonly window: Window;
  readonly from: number | bigint;
  readonly to: number | bigint;
}

export function windowsOf({ features, slots }: Layout, names: readonly string[]): Window[] {
  const windows: Window[] = [];
  for (const [place, name] of names.entries()) {
    const feature = findNamed(features, name, 'aggregation');
    const { start, end } = feature;
    const window = windows.find((one) => one.start === start && one.end === end) ?? { start, end, wanted: [] };
    if (!windows.includes(window)) windows.push(window);
    window.wanted.push({ place, feature, slot: present(slots[feature.slot], 'slot') });
  }
  return windows;
}

export function spansAt(windows: readonly Window[], at: Instant): Span[] {
  const before = (distance: bigint): number | bigint => exact(storedInteger(at - distance));
  return windows.map((window) => ({
    window,
    from: window.start === undefined ? -Infinity : before(window.start),
    to: before(window.end),
  }));
}

const lacksTally = ({ feature, slot }: Wanted, states: States): boolean =>
  hasValues(states, slot) && states[feature.slot] === null;

/** One key at one time. First get the events of `needed`, and then call `values`. */
export class KeyReading {
  /** The chunks whose events are needed. */
  readonly needed: Chunk[] = [];
  readonly #state: Head;
  readonly #at: Instant;
  readonly #parts: { span: Span; inside: Chunk[]; cut: Chunk[] }[];

  /** Throws if the key cannot be answered exactly. */
  constructor(layout: Layout, key: string, state: Head, spans: readonly Span[], at: Instant) {
    this.#state = state;
    this.#at = at;
    this.#parts = spans.map((span) => {
      const { from, to, window } = span;
      if (state.folded && exact(state.folded[0]) >= (window.start === undefined ? to : from)) {
        throw tooEarly(layout, key, at, BigInt(state.folded[0]) + 1n + layout.reach);
      }
      const [inside, cut]: [Chunk[], Chunk[]] = [[], []];
      const overlaps = (chunk: Chunk): boolean => exact(chunk[1]) >= from && exact(chunk[0]) < to;
      const isInside = (chunk: Chunk): boolean => exact(chunk[0]) >= from && exact(chunk[1]) < to;
      for (const [index, section] of state.sections.entries()) {
        if (!overlaps(section)) continue;
        if (isInside(section) && !window.wanted.some((one) => lacksTally(one, section[4]))) inside.push(section);
        else for (const chunk of state.chunksOf(index).filter(overlaps)) (isInside(chunk) ? inside : cut).push(chunk);
      }
      this.needed.push(...cut);
      for (const one of window.wanted) {
        const { feature, slot } = one;
        if (!slot.summary.grows) continue;
        const untallied = inside.filter((chunk) => lacksTally(one, chunk[4]));
        const values = untallied.reduce((sum, chunk) => sum + Number(chunk[4][slot.counter]), 0);
        const overflowed = window.start === undefined && state.folded !== null && lacksTally(one, state.folded[1]);
        if (overflowed || values > layout.sizes.everyValue) throw tooMany(layout, key, feature);
        this.needed.push(...untallied);
      }
      return { span, inside, cut };
    });
  }

  values(eventsOf: (chunk: Chunk) => readonly LiveEvent[]): Value[] {
    const { folded, loose } = this.#state;
    const values: Value[] = [];
    for (const { span, inside, cut } of this.#parts) {
      const lists = [loose, ...cut.map(eventsOf)];
      const older = folded && span.window.start === undefined ? folded[1] : undefined;
      const seriesByCell: Series[] = [];
      for (const { place, feature, slot } of span.window.wanted) {
        const { cell, summary, counter } = slot;
        const series = seriesByCell[cell] ?? seriesOf(lists, cell, span.from, span.to);
        seriesByCell[cell] = series;
        let count = series.times.length;
        const states: Stored[] = count > 0 ? [summary.of(series)] : [];
        if (older && hasValues(older, slot)) {
          count += Number(older[counter]);
          states.push(older[feature.slot] ?? null);
        }
        for (const chunk of inside) {
          if (!hasValues(chunk[4], slot)) continue;
          count += Number(chunk[4][counter]);
          states.push(chunk[4][feature.slot] ?? summary.of(seriesOf([eventsOf(chunk)], cell)));
        }
        if (count === 0) values[place] = feature.emptyValue;
        else {
          const state = states.length === 1 ? (states[0] ?? null) : summary.merge(states);
          values[place] = feature.live.result(state, count, this.#at);
        }
      }
    }
    return values;
  }
}

const ofKey = (key: string): string => (key === '' ? '' : ` for the key ${key}`);

function tooEarly({ log }: Layout, key: string, at: Instant, earliest: Instant): HindcastError {
  return new HindcastError(
    `${log.name} cannot be answered exactly at ${formatInstant(at)}${ofKey(key)}, since the events that this needs have left the online store. Ask for ${formatInstant(earliest)} or later, or use get-historical.`,
  );
}

function tooMany({ log, sizes }: Layout, key: string, { name }: LiveFeature): HindcastError {
  return new HindcastError(
    `${log.name}:${name} needs every value in its window, and there are more than ${sizes.everyValue.toLocaleString('en-US')}${ofKey(key)}, which is the limit of a live log. Shorten its window, or move it to a log with "online: true".`,
  );
}
