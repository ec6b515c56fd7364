import { isNumeric, itemType, type Typed, widens } from '../../values/value-type.js';

/** Describes each column that a caller must now add to what it sends, or send in another type. */
export function newDemands(before: readonly Typed[], after: readonly Typed[]): string[] {
  return after.flatMap(({ name, type }) => {
    const was = before.find((column) => column.name === name);
    if (!was) return [`must now send ${name}`];
    return widens(was.type, type) ? [] : [`must now send ${name} as ${type}, not ${was.type}`];
  });
}

/** Describes each column that a caller no longer gets, or now gets in an incompatible type. */
export function lostOutputs(before: readonly Typed[], after: readonly Typed[]): string[] {
  return before.flatMap(({ name, type: was }) => {
    const type = after.find((column) => column.name === name)?.type;
    if (type === undefined) return [`can no longer get ${name}`];
    const harmless = type === was || (widens(was, type) && isNumeric(itemType(type)));
    return harmless ? [] : [`now get ${name} as ${type}, not ${was}`];
  });
}
