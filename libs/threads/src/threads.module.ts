import { Module } from '@nestjs/common';
import type { DynamicModule } from '@nestjs/common';
import { InvalidOptionError } from '../../pg-queue/src/index.js';
import { HandlerSources, QueueSettings, show } from '../../pg-queue/src/internal.js';
import { ThreadHandlers } from './host/thread-handlers.js';
import { ThreadSettings } from './threads.options.js';
import type { PgQueueThreadsOptions } from './threads.options.js';

const DEFAULT_POOL = 'threads';

/** Runs the handlers of a module in worker threads. Each thread starts that module once. */
@Module({})
export class PgQueueThreadsModule {
  /** Import it beside `PgQueueModule`, once for each file. */
  static register(options: PgQueueThreadsOptions): DynamicModule {
    const settings = new ThreadSettings(options);
    return {
      module: PgQueueThreadsModule,
      providers: [
        // Where Nest tells modules apart by their contents, two files would otherwise be one.
        { provide: ThreadSettings, useValue: settings },
        {
          provide: ThreadHandlers,
          inject: [QueueSettings, HandlerSources].map((token) => ({ token, optional: true })),
          useFactory: (queue?: QueueSettings, sources?: HandlerSources) =>
            addThreads(settings, queue, sources),
        },
      ],
    };
  }
}

/** The queue opens and closes them, since Nest calls no hook of a module that is loaded lazily. */
function addThreads(
  settings: ThreadSettings,
  queue?: QueueSettings,
  sources?: HandlerSources,
): ThreadHandlers {
  if (!queue || !sources) {
    throw new InvalidOptionError('PgQueueThreadsModule needs an app that imports PgQueueModule');
  }
  let pool = settings.pool ?? DEFAULT_POOL;
  for (let number = 2; sources.of(pool); number++) {
    if (settings.pool) throw new InvalidOptionError(`Two pools of threads are named ${show(pool)}`);
    pool = `${DEFAULT_POOL}-${number}`;
  }
  const handlers = new ThreadHandlers(pool, settings, queue);
  queue.worker.addPool(pool, settings.threads);
  sources.add(handlers);
  return handlers;
}
