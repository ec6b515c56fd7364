import { type Members, readObject } from '../files/text/json-text.js';
import { cellError, type Frame, findColumn } from '../serving/frame.js';
import { compactJson, JsonText, readJson, writeJson } from '../values/json-value.js';
import { isDocument, type ValueType } from '../values/value-type.js';

function memberOf(json: string, key: string): string {
  const members: Members = [];
  if (json.startsWith('{')) readObject(json, 0, members);
  return members.find(([own]) => own === key)?.[1] ?? 'null';
}

/** For a name such as `address.city`, that field of each object in a frame's column `address`, as a file would give it. */
export function findPushedField(frame: Frame, name: string, type: ValueType): readonly unknown[] | undefined {
  for (let end = name.lastIndexOf('.'); end > 0; end = name.lastIndexOf('.', end - 1)) {
    const given = findColumn(frame, name.slice(0, end));
    if (!given) continue;
    const keys = name.slice(end + 1).split('.');
    return (frame.documents?.(given) ?? given).map((cell, row) => {
      let json = writeJson(cell);
      // An object may come as the text of one.
      if (json?.startsWith('"')) json = compactJson(JSON.parse(json) || 'null');
      if (json === undefined) throw cellError(frame, name.slice(0, end), row, 'is not JSON. Send an object, or null.');
      const member = keys.reduce(memberOf, json);
      if (isDocument(type)) return new JsonText(member);
      return member.startsWith('{') ? member : readJson(member, String);
    });
  }
  return undefined;
}
