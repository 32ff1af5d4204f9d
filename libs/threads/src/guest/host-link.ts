import { inspect } from 'node:util';
import { receiveMessageOnPort } from 'node:worker_threads';
import type { MessagePort } from 'node:worker_threads';
import type { LogLevel, LoggerService } from '@nestjs/common';
import type { GuestMessage, HostMessage } from '../protocol.js';

/** What Nest logs as it starts a module. Each thread would repeat it, and an error is thrown anyway. */
const START_UP_CONTEXTS: unknown[] = ['NestFactory', 'InstanceLoader', 'ExceptionHandler'];

/** A thread's line to the app. It is Nest's logger there too, so that the app's logger gets each line. */
export class HostLink implements LoggerService {
  readonly log = this.forward('log');
  readonly error = this.forward('error');
  readonly warn = this.forward('warn');
  readonly debug = this.forward('debug');
  readonly verbose = this.forward('verbose');
  readonly fatal = this.forward('fatal');

  private call = 0;
  private listener: ((message: HostMessage) => void) | undefined;
  /** About the next call, whose request comes by another port and may be overtaken. */
  private readonly early: HostMessage[] = [];

  constructor(private readonly port: MessagePort) {
    port.on('message', (message: HostMessage) => this.receive(message));
  }

  /** Passes on the messages about one call, and no more of those about earlier ones. */
  listen(call: number, listener: (message: HostMessage) => void): void {
    [this.call, this.listener] = [call, listener];
    for (const message of this.early.splice(0)) this.receive(message);
  }

  send(message: GuestMessage): void {
    this.port.postMessage(message);
  }

  /** Takes what has arrived, for code that computes without giving the event loop a turn. */
  poll(): void {
    for (let entry; (entry = receiveMessageOnPort(this.port));)
      this.receive(entry.message as HostMessage);
  }

  private receive(message: HostMessage): void {
    if (message.call === this.call) this.listener?.(message);
    else if (message.call > this.call) this.early.push(message);
  }

  private forward(level: LogLevel): (...args: unknown[]) => void {
    return (...args) => {
      if (START_UP_CONTEXTS.includes(args.at(-1))) return;
      try {
        this.send({ type: 'log', level, args });
      } catch {
        const asText = (arg: unknown): unknown => (typeof arg === 'string' ? arg : inspect(arg));
        this.send({ type: 'log', level, args: args.map((arg) => arg && asText(arg)) });
      }
    };
  }
}
