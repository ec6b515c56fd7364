import { promisify } from 'node:util';
import { SaxesParser } from 'saxes';
import yauzl from 'yauzl';

/** Element names are passed without their namespace prefix. */
export interface XmlHandlers {
  open?(name: string, attributes: Readonly<Record<string, string>>): void;
  text?(text: string): void;
  close?(name: string): void;
}

/** The XML files in a zip archive, each read as a stream. */
export interface Archive {
  has(name: string): boolean;
  /** Does nothing when there is no such file. */
  parse(name: string, handlers: XmlHandlers): Promise<void>;
  close(): void;
}

const unprefixed = (name: string): string => name.slice(name.indexOf(':') + 1);

export async function openArchive(path: string): Promise<Archive> {
  const zip = await promisify<string, yauzl.Options, yauzl.ZipFile>(yauzl.open)(path, { autoClose: false });
  const entries = new Map<string, yauzl.Entry>();
  await new Promise((resolve, reject) => {
    zip.on('entry', (entry: yauzl.Entry) => entries.set(entry.fileName, entry));
    zip.once('end', resolve).once('error', reject);
  });
  return {
    has: (name) => entries.has(name),
    async parse(name, handlers) {
      const entry = entries.get(name);
      if (!entry) return;
      const parser = new SaxesParser();
      parser.on('opentag', (tag) => handlers.open?.(unprefixed(tag.name), tag.attributes));
      parser.on('text', (text) => handlers.text?.(text));
      parser.on('cdata', (text) => handlers.text?.(text));
      parser.on('closetag', (tag) => handlers.close?.(unprefixed(tag.name)));
      const stream = await new Promise<NodeJS.ReadableStream>((resolve, reject) =>
        zip.openReadStream(entry, (error, opened) => (error ? reject(error) : resolve(opened))),
      );
      for await (const chunk of stream.setEncoding('utf8')) parser.write(String(chunk));
      parser.close();
    },
    close: () => zip.close(),
  };
}
