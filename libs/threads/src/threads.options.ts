import { availableParallelism } from 'node:os';
import { resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { checkInteger, checkKeys, checkName, refuse } from '../../pg-queue/src/internal.js';

/** The options of `PgQueueThreadsModule.register()`. */
export interface PgQueueThreadsOptions {
  /** The path or `file:` URL of a file that default-exports a Nest module, and may export `codecs`. */
  file: string | URL;
  /** Each runs one job or batch at a time. Default: one less than the cores, from 1 to 4. */
  threads?: number;
  /** A thread whose heap outgrows this is ended, and its attempt fails. Default: Node's limit. */
  maxHeapMb?: number;
  /** The name of the pool that the threads are. Default: `'threads'`, then `'threads-2'` and so on. */
  pool?: string;
}

/** Each thread holds a whole Nest module, and in a container Node may count the host's cores. */
const MAX_DEFAULT_THREADS = 4;
const MAX_THREADS = 1024;

/** Below this, V8 may end the process instead of the thread, before any code has run. */
const MIN_HEAP_MB = 16;

/** Those options, checked and with defaults. */
export class ThreadSettings {
  /** Absolute. It need not exist in a process that starts no threads. */
  readonly file: string;
  readonly threads: number;
  readonly maxHeapMb: number | undefined;
  readonly pool: string | undefined;

  constructor(options: PgQueueThreadsOptions) {
    const keys = ['file', 'threads', 'maxHeapMb', 'pool'];
    checkKeys('the options of PgQueueThreadsModule', options, keys);
    const spareCores = Math.max(1, Math.min(availableParallelism() - 1, MAX_DEFAULT_THREADS));
    const { file, threads = spareCores, maxHeapMb, pool } = options;
    this.file = toPath(file);
    this.threads = checkInteger('threads', threads, 1, MAX_THREADS);
    if (maxHeapMb !== undefined) this.maxHeapMb = checkInteger('maxHeapMb', maxHeapMb, MIN_HEAP_MB);
    if (pool !== undefined) this.pool = checkName('pool', pool);
  }
}

function toPath(file: string | URL): string {
  const text = typeof file === 'string' ? file : file?.href;
  if (text?.startsWith('file:')) return fileURLToPath(text);
  if (typeof file !== 'string' || file === '') refuse('file', 'a path or a file: URL', file);
  return resolve(file);
}
