import { fork } from 'node:child_process';
import type { ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import { fileURLToPath } from 'node:url';
import type { ModuleMetadata } from '@nestjs/common';
import type { PgQueueOptions } from 'nest-pg-queue';
import { startQueueApp } from './queue-app.js';

const REGISTER_TYPESCRIPT = new URL('./register-typescript.mjs', import.meta.url).href;

/** An app in a process of its own, which a test can signal. Its script calls `runChildApp`. */
export class ChildApp {
  /** What the script has passed to `report`. */
  readonly reports: any[] = [];
  output = '';
  readonly exited: Promise<{ code: number | null; signal: string | null }>;
  readonly ready: Promise<this>;
  readonly process: ChildProcess;

  /** The script reads `settings` with `childSettings`. */
  constructor(script: URL, options: PgQueueOptions, settings: object = {}, env: object = {}) {
    this.process = fork(fileURLToPath(script), [JSON.stringify({ options, settings })], {
      execArgv: ['--import', REGISTER_TYPESCRIPT],
      env: { ...process.env, ...env },
      silent: true,
    });
    for (const stream of [this.process.stdout!, this.process.stderr!]) {
      stream.on('data', (chunk) => (this.output += chunk));
    }
    this.exited = once(this.process, 'close').then(([code, signal]) => ({ code, signal }));
    this.ready = new Promise((resolve, reject) => {
      this.process.on('message', (message) =>
        message === 'ready' ? resolve(this) : this.reports.push(message),
      );
      void this.exited.then(() => reject(new Error(`The child app exited early:\n${this.output}`)));
    });
    // A test that expects an early exit does not wait for this.
    this.ready.catch(() => undefined);
  }

  async kill(signal: NodeJS.Signals = 'SIGKILL') {
    this.process.kill(signal);
    return this.exited;
  }
}

/** In a child's script: the settings that the test passed. */
export function childSettings(): any {
  return JSON.parse(process.argv[2]).settings;
}

/** In a child's script: tells the test something. Resolves once it has left the process. */
export function report(message: object) {
  return new Promise((resolve) => process.send!(message, resolve));
}

/** In a child's script: starts the app, which shuts down on a signal and dies with the test. */
export async function runChildApp(metadata: ModuleMetadata) {
  process.on('disconnect', () => process.exit(1));
  // Only the app may keep the process alive, so that a test can see whether it exits by itself.
  process.channel!.unref();
  const started = await startQueueApp(JSON.parse(process.argv[2]).options, metadata, console);
  started.app.enableShutdownHooks();
  process.send!('ready');
  return started;
}
