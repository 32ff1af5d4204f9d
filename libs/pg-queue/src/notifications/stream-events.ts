import { isObservable } from 'rxjs';
import type { Observable } from 'rxjs';
import { checkInteger, checkKeys, refuse } from '../support/checks.js';
import { toMilliseconds } from '../support/duration.js';
import type { Duration } from '../support/duration.js';
import { logger } from '../support/outage-log.js';
import { ShutdownError } from '../support/shutdown-error.js';
import { reasonOf } from '../support/text.js';
import { EventResponse } from './event-response.js';
import type { HttpResponse } from './event-response.js';
import { formatEvent } from './format-event.js';
import { StreamBuffer } from './stream-buffer.js';

type Source = AsyncIterable<unknown> | Observable<unknown>;

interface StreamEventsOptions {
  /** The time between comments that keep an idle connection open. Default `'15s'`. */
  keepAlive?: Duration;
  /** How many values of an Observable may wait for the client before the oldest go. Default 100. */
  buffer?: number;
}

/** A day, which is well within what a timer takes. */
const LONGEST_KEEP_ALIVE_MS = 86_400_000;

/** The cause is for the log: it may say more than a client should know. */
const FAILURE_EVENT = 'event: error\ndata: The stream failed\n\n';

/**
 * Answers a request with Server-Sent Events, no faster than the client reads them. Resolves when
 * the source ends, the client leaves or the server closes, and lets go of the source.
 *
 * It rejects only while nothing has been sent, so that Nest can still answer with an error. A later
 * failure is logged, and ends the stream with an `error` event.
 */
export async function streamEvents(
  source: Source | PromiseLike<Source>,
  response: HttpResponse,
  options: StreamEventsOptions = {},
): Promise<void> {
  const given = await source;
  let iterator = isObservable(given) ? undefined : iteratorOf(given);
  try {
    checkKeys('the options of streamEvents', options, ['keepAlive', 'buffer']);
    const keepAliveMs = toMilliseconds('keepAlive', options.keepAlive ?? '15s', 1);
    const buffer = checkInteger('buffer', options.buffer ?? 100);
    iterator ??= pullFrom(given as Observable<unknown>, buffer);

    const events = new EventResponse(response);
    events.start(Math.min(keepAliveMs, LONGEST_KEEP_ALIVE_MS));
    // Not awaited: a source that is silent must not outlast its client.
    void pump(iterator, events);
    await events.closed;
  } finally {
    void release(iterator);
  }
}

function iteratorOf(source: AsyncIterable<unknown>): AsyncIterator<unknown> {
  if (typeof source?.[Symbol.asyncIterator] !== 'function') {
    refuse('The source of streamEvents', 'an async iterable or an Observable', source);
  }
  return source[Symbol.asyncIterator]();
}

/** An Observable cannot be slowed, so its oldest values make way, and a gap tells of them. */
function pullFrom(source: Observable<unknown>, capacity: number): AsyncIterator<unknown> {
  const values = new StreamBuffer<unknown>(capacity, 'drop-oldest');
  let subscribed = false;
  return {
    next: () => {
      // Asking first lets a source that emits at once find the client waiting.
      const step = values.next();
      if (subscribed) return step;
      subscribed = true;
      values.feed.add(
        source.subscribe({
          next: (value) => values.push(value),
          error: (error: unknown) => values.fail(error),
          complete: () => values.end(),
        }),
      );
      return step;
    },
    return: () => values.return(),
  };
}

async function pump(iterator: AsyncIterator<unknown>, events: EventResponse): Promise<void> {
  try {
    while (events.open) {
      const step = await iterator.next();
      if (step.done) return events.end();
      await events.write(formatEvent(step.value));
    }
  } catch (error) {
    if (error instanceof ShutdownError) return events.end();
    if (events.open) logger.error(`A stream of events failed: ${reasonOf(error)}`);
    events.end(FAILURE_EVENT);
  }
}

async function release(iterator: AsyncIterator<unknown> | undefined): Promise<void> {
  try {
    await iterator?.return?.();
  } catch (error) {
    logger.error(`The source of a stream of events failed to close: ${reasonOf(error)}`);
  }
}
