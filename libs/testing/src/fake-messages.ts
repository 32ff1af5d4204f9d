import type { SendOptions } from '../../pg-queue/src/internal-types.js';

/** A message in a `FakeQueueService`. */
export interface FakeMessage<Data = unknown> {
  jobId: string;
  name: string;
  data: Data;
  /** What it was sent with, including the transaction. */
  options: SendOptions;
}

/** The messages of a fake queue. */
export class FakeMessages {
  private messages: FakeMessage[] = [];
  private readonly keys = new Set<string>();

  /** Drops one whose job has had its key. */
  add(message: FakeMessage): void {
    if (message.options.key !== undefined) {
      const key = `${message.jobId} ${message.options.key}`;
      if (this.keys.has(key)) return;
      this.keys.add(key);
    }
    this.messages.push(message);
  }

  /** Oldest first. */
  named(name: string | undefined): FakeMessage[] {
    return this.messages.filter((message) => message.name === (name ?? message.name));
  }

  clear(): void {
    this.messages = [];
    this.keys.clear();
  }
}
