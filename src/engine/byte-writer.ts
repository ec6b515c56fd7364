/** Text below this length is copied faster by a loop than by a call into Node, and its length takes one byte. */
const SHORT_TEXT = 48;

/** Appends little-endian values to a buffer that grows as needed. */
export class ByteWriter {
  /** The number of bytes written. Lowering it takes the last ones back. */
  length = 0;
  #buffer = Buffer.allocUnsafeSlow(1024);
  #view = new DataView(this.#buffer.buffer);

  get bytes(): Buffer {
    return this.#buffer.subarray(0, this.length);
  }

  byte(value: number): void {
    const at = this.#reserve(1);
    this.#view.setUint8(at, value);
  }

  int32(value: number): void {
    const at = this.#reserve(4);
    this.#view.setInt32(at, value, true);
  }

  /** Writes the low 64 bits, so it suits unsigned integers too. */
  int64(value: bigint): void {
    const at = this.#reserve(8);
    this.#view.setBigInt64(at, value, true);
  }

  /** An integer that a double holds exactly, in 64 bits. It saves making a bigint. */
  safeInt64(value: number): void {
    this.int32(value | 0);
    this.int32(Math.floor(value / 2 ** 32));
  }

  float32(value: number): void {
    const at = this.#reserve(4);
    this.#view.setFloat32(at, value, true);
  }

  float64(value: number): void {
    const at = this.#reserve(8);
    this.#view.setFloat64(at, value, true);
  }

  /** A length in LEB128: seven bits a byte, with the high bit set on all bytes but the last. */
  varint(length: number): void {
    let rest = length;
    for (; rest > 127; rest >>>= 7) this.byte((rest & 127) | 128);
    this.byte(rest);
  }

  /** UTF-8, after its length. */
  text(value: string): void {
    if (value.length < SHORT_TEXT && this.#tryAscii(value)) return;
    const size = Buffer.byteLength(value);
    this.varint(size);
    const at = this.#reserve(size);
    this.#buffer.write(value, at);
  }

  #tryAscii(value: string): boolean {
    const at = this.#reserve(value.length + 1);
    const buffer = this.#buffer;
    buffer[at] = value.length;
    let seen = 0;
    for (let index = 0; index < value.length; index++) {
      const code = value.charCodeAt(index);
      buffer[at + 1 + index] = code;
      seen |= code;
    }
    if (seen > 127) this.length = at;
    return seen <= 127;
  }

  /** Returns the offset of `size` new bytes. It may replace the buffer, so call it before reading that. */
  #reserve(size: number): number {
    const at = this.length;
    if (at + size > this.#buffer.length) {
      const larger = Buffer.allocUnsafeSlow(Math.max(at + size, 2 * this.#buffer.length));
      this.#buffer.copy(larger, 0, 0, at);
      this.#buffer = larger;
      this.#view = new DataView(larger.buffer);
    }
    this.length += size;
    return at;
  }
}
