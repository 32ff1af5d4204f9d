import type { Client, ClientConfig } from 'pg';
import { OwnClient } from './own-client.js';

/** Every connection of the queue's pool, from before it connects until it ends. */
export class PoolClients {
  /** The class from which the pool is to make its clients. */
  readonly Client: new (config: ClientConfig) => Client;

  private readonly answeredAt = new Map<Client, number>();
  private doubtedAt = -Infinity;

  constructor() {
    const { answeredAt } = this;
    this.Client = class extends OwnClient {
      constructor(config: ClientConfig) {
        super(config);
        answeredAt.set(this, performance.now());
        // The query in flight reports the error. Without a listener Node would also throw it.
        this.on('error', () => undefined).once('end', () => answeredAt.delete(this));
      }
    };
  }

  noteAnswer(client: Client): void {
    if (this.answeredAt.has(client)) this.answeredAt.set(client, performance.now());
  }

  /**
   * A failover or a firewall takes all connections at once, and says nothing. So when one fails,
   * those that have not answered since this time are replaced, rather than each costing a statement.
   */
  doubtSince(time: number): void {
    this.doubtedAt = Math.max(this.doubtedAt, time);
  }

  isDoubted(client: Client): boolean {
    return (this.answeredAt.get(client) ?? Infinity) < this.doubtedAt;
  }

  /** Closes every socket, which fails whatever is waiting on one. */
  cutAll(): void {
    for (const client of this.answeredAt.keys()) client.connection.stream.destroy();
  }
}
