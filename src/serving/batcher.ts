export interface BatchLimits<Item> {
  /** The maximum number of batches that run at once. */
  readonly concurrency: number;
  /** A batch takes no more items once it is this large. */
  readonly size: number;
  sizeOf(item: Item): number;
}

/** One item's result. An error is returned rather than thrown, so that it fails only its own item. */
export type Settled<Result> = Result | Error;

interface Waiting<Item, Result> {
  readonly item: Item;
  resolve(result: Result): void;
  reject(error: unknown): void;
}

/**
 * Groups items into batches: those added in the same turn of the event loop, or while earlier batches are running. It
 * never waits for more items, so a lone item is not delayed and batches grow with the load. An item only joins a batch
 * that has not started, so its result reflects every write that finished before it was added.
 */
export class Batcher<Item, Result> {
  readonly #run: (items: readonly Item[]) => Promise<readonly Settled<Result>[]>;
  readonly #limits: BatchLimits<Item>;
  readonly #waiting: Waiting<Item, Result>[] = [];
  #busy = 0;
  #scheduled = false;

  constructor(limits: BatchLimits<Item>, run: (items: readonly Item[]) => Promise<readonly Settled<Result>[]>) {
    this.#limits = limits;
    this.#run = run;
  }

  add(item: Item): Promise<Result> {
    return new Promise((resolve, reject) => {
      this.#waiting.push({ item, resolve, reject });
      this.#schedule();
    });
  }

  #schedule(): void {
    if (this.#scheduled || this.#waiting.length === 0 || this.#busy >= this.#limits.concurrency) return;
    this.#scheduled = true;
    setImmediate(() => {
      this.#scheduled = false;
      void this.#runNext();
      this.#schedule();
    });
  }

  async #runNext(): Promise<void> {
    let count = 0;
    let size = 0;
    for (const { item } of this.#waiting) {
      if (size >= this.#limits.size) break;
      size += this.#limits.sizeOf(item);
      count++;
    }
    const batch = this.#waiting.splice(0, count);
    this.#busy++;
    try {
      for (const [index, result] of (await this.#run(batch.map(({ item }) => item))).entries()) {
        if (result instanceof Error) batch[index]?.reject(result);
        else batch[index]?.resolve(result);
      }
    } catch (error) {
      for (const { reject } of batch) reject(error);
    } finally {
      this.#busy--;
      this.#schedule();
    }
  }
}
