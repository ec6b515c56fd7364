import type { EventLog, Stream, View } from '../../definitions/model.js';
import type { Project } from '../../engine/workspace.js';
import { liveLogsFedBy } from '../../live/feed.js';
import { type Applied, readApplied } from '../../registry/registry.js';
import type { StreamKey } from '../../registry/stream-positions.js';
import { digest } from '../../shared/digest.js';

/** A view that has a stream. Its `history` stays the same through a rename. */
export interface Streamed extends StreamKey, Stream {
  readonly view: View;
  /** The live logs that its messages reach. */
  readonly live: readonly EventLog[];
}

export function streamedViews(applied: Applied | undefined): Streamed[] {
  return (applied?.streamed ?? []).flatMap(([name, history]) => {
    const view = applied?.model.views.find((one) => one.name === name);
    return applied && view?.stream ? [{ ...view.stream, history, view, live: liveLogsFedBy(applied.model, view) }] : [];
  });
}

export const streamId = ({ history, connection, topic }: Streamed): string => `${history} ${connection} ${topic}`;

/** The same stream as it is defined now. Undefined if an apply has removed it, or has emptied its view. */
export async function currentStream(project: Project, stream: Streamed): Promise<Streamed | undefined> {
  return streamedViews(await readApplied(project)).find((other) => streamId(other) === streamId(stream));
}

/** Whether an apply has changed anything that the stream's messages are checked against. */
export async function isOutdated(project: Project, stream: Streamed): Promise<boolean> {
  const current = await currentStream(project, stream);
  return !current || digest(current) !== digest(stream);
}
