import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import type { AddressInfo } from 'node:net';
import { now } from '../clock.js';

const LOOPBACK = '127.0.0.1';
// Timers count whole milliseconds, so the last stretch is slept in naps, with reads between them.
const TIMER_FROM_MS = 1.3;
const NAP_MS = 0.25;
const NEVER_SIGNALLED = new Int32Array(new SharedArrayBuffer(4));

/**
 * Makes a server on loopback seem far away. Replies bear the whole delay, which to a client is the
 * same as half in each direction. Bandwidth is not limited, and replies overlap as on a wire.
 */
export class DelayProxy {
  /** In the order in which they come due, since all wait equally long. */
  private readonly held: { dueAt: number; deliver: () => void }[] = [];

  /** Starts forwarding to `serverPort`, and gives the port to connect to. */
  async listen(serverPort: number, delayMs: number): Promise<number> {
    const proxy = createServer({ noDelay: true }, (client) => {
      const server = connect({ host: LOOPBACK, port: serverPort, noDelay: true });
      client.pipe(server);
      server.on('data', (chunk: Buffer) => this.hold(delayMs, () => client.write(chunk)));
      server.on('close', () => this.hold(delayMs, () => client.end()));
      client.on('close', () => server.destroy());
      // An error closes its socket, and the queue learns of it from that.
      for (const socket of [client, server]) socket.on('error', () => undefined);
    });
    await once(proxy.listen(0, LOOPBACK), 'listening');
    return (proxy.address() as AddressInfo).port;
  }

  private hold(delayMs: number, deliver: () => void): void {
    if (this.held.push({ dueAt: now() + delayMs, deliver }) === 1) this.deliverDue();
  }

  private deliverDue(): void {
    while (this.held[0] && this.held[0].dueAt <= now()) this.held.shift()?.deliver();
    const [next] = this.held;
    if (!next) return;
    const waitMs = next.dueAt - now();
    if (waitMs >= TIMER_FROM_MS) {
      setTimeout(() => this.deliverDue(), 1);
    } else {
      Atomics.wait(NEVER_SIGNALLED, 0, 0, Math.min(waitMs, NAP_MS));
      setImmediate(() => this.deliverDue());
    }
  }
}
