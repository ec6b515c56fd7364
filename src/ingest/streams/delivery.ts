import type { Project } from '../../engine/workspace.js';
import { setAside } from '../../registry/bad-messages.js';
import type { Position } from '../../registry/stream-positions.js';
import { present } from '../../shared/errors.js';
import { DefinitionChanged } from '../append.js';
import { isBad, type ReadMessage } from './read-messages.js';
import { isOutdated, type Streamed } from './streamed-views.js';

/** Messages on their way into a view. */
export interface Delivery {
  readonly stream: Streamed;
  /** The bad ones among them are set aside. */
  readonly messages: readonly ReadMessage[];
  /** Where the consumer's partitions stand once they are stored. */
  readonly positions: ReadonlyMap<number, Position>;
}

export interface Stored {
  /** How many rows were new. */
  readonly rows: number;
  /** The delivery's positions, each with its new `floor`. */
  readonly positions: readonly Position[];
  /** Whether those are saved already. If not, the caller may save them whenever it likes. */
  readonly saved: boolean;
}

/** Throws `DefinitionChanged` if the messages were read under a definition that is no longer applied. */
export async function requireUnchanged(project: Project, stream: Streamed): Promise<void> {
  if (await isOutdated(project, stream)) throw new DefinitionChanged(stream.view);
}

export function setBadOnesAside(project: Project, { stream, messages, positions }: Delivery): Promise<void> {
  const refused = messages.filter(isBad).map(({ message, problem }) => {
    return { ...message, epoch: present(positions.get(message.partition), 'position').epoch, problem };
  });
  return setAside(project, stream, refused);
}
