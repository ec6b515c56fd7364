import type { Readable } from 'node:stream';

/** How much of a reply's end to keep. An error report that follows a 200 status is at most 16 KiB long. */
const REPORT_BYTES = 32 << 10;

/** The end of a reply, which is where ClickHouse reports an error that came after the status. */
export class ReplyTail {
  readonly #chunks: Buffer[] = [];
  #bytes = 0;

  async *follow(body: Readable): AsyncGenerator<Buffer> {
    try {
      for await (const chunk of body) {
        this.#add(chunk);
        yield chunk;
      }
    } catch (error) {
      // A broken connection ends the loop at once, but the error report may still be unread in the stream's buffer.
      for (let chunk = body.read(); chunk !== null; chunk = body.read()) this.#add(chunk);
      throw error;
    }
  }

  #add(chunk: Buffer): void {
    this.#chunks.push(chunk);
    this.#bytes += chunk.length;
    while (this.#bytes - (this.#chunks[0]?.length ?? 0) >= REPORT_BYTES)
      this.#bytes -= this.#chunks.shift()?.length ?? 0;
  }

  text(): string {
    return Buffer.concat(this.#chunks).subarray(-REPORT_BYTES).toString();
  }
}
