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
    const size = Buffer.byteLength(value);
    this.varint(size);
    const at = this.#reserve(size);
    this.#buffer.write(value, at);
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
