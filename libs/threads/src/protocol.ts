// What passes between the app (the host) and a thread (its guest). Users' values cross as the JSON text
// of the queue's codec, so they arrive as they would from the database.
import type { MessagePort } from 'node:worker_threads';
import type { LogLevel } from '@nestjs/common';
import type { HandlerSpec } from '../../pg-queue/src/internal.js';
import type { PackedError } from './packed-error.js';

/** What a thread needs to start. */
export interface Setup {
  file: string;
  /** The app's. Under Jest, that is not the one which a thread inherits. */
  env: NodeJS.ProcessEnv;
  maxPayloadBytes: number | undefined;
  /** For `GuestMessage` and `HostMessage`. */
  port: MessagePort;
}

/** A `HandlerSpec` as plain data. */
export interface PackedHandler extends Omit<HandlerSpec, 'task' | 'options' | 'callee'> {
  task: string;
  options: string;
  className: string;
  methodName: string;
  unusedEnhancers: readonly string[] | undefined;
}

/** What a thread has found in its file. */
export interface Contents {
  handlers: PackedHandler[];
  /** The names of the codecs, if it exports any. */
  codecs: string[] | undefined;
}

/** One job of a call. */
export interface PackedJob {
  id: string;
  attempt: number;
  maxAttempts: number;
  group: string | null;
  payload: string;
  metadata: string | null;
}

/** One call of a handler. Messages name it by its number, and its jobs by their places. */
export interface Call {
  number: number;
  task: string;
  jobs: PackedJob[];
}

/** The result of a handler that returned, or why that could not be encoded. */
export type Returned = { json: string | null } | { lost: PackedError };

/** How a request ended. Piscina's own way to pass errors keeps only their messages and stacks. */
export type Reply<Value> = { value: Value } | { error: PackedError };

/** The functions that a thread exports to Piscina. */
export interface Guest {
  start(setup: Setup): Promise<Reply<Contents>>;
  call(call: Call): Promise<Reply<Returned>>;
  stop(nothing: undefined): Promise<Reply<void>>;
}

/** What a handler does with one of its jobs. */
export type JobMessage = { call: number; place: number } & (
  { type: 'progress'; json: string } | { type: 'fail'; error: PackedError }
);

/** From a thread, at any time. */
export type GuestMessage = JobMessage | { type: 'log'; level: LogLevel; args: unknown[] };

/** To a thread, about a job of its call. `stored` answers each `progress`. */
export type HostMessage = { call: number; place: number } & (
  { type: 'abort'; reason: PackedError } | { type: 'stored' }
);
