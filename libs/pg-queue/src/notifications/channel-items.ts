import { Observable } from 'rxjs';
import { PgQueueError } from '../support/errors.js';
import { reasonOf, show } from '../support/text.js';
import type { Listener } from './listener.js';
import type { NotificationItem } from './notification-item.js';

/**
 * The messages of a channel, with a gap after each outage. It fails if the listener can never
 * listen. `onListening` is called each time that LISTEN comes into force, after that gap.
 */
export function channelItems(
  listener: Listener,
  channel: string,
  onListening?: () => void,
): Observable<NotificationItem> {
  return new Observable((subscriber) => {
    let state: 'starting' | 'listening' | 'down' = 'starting';
    return listener.channel(channel).subscribe({
      next: (event) => {
        if (event.type === 'down') {
          state = 'down';
          if (event.permanent) subscriber.error(cannotListen(channel, event.error));
          return;
        }
        // A message may overtake the answer to LISTEN, and proves as much.
        if (state === 'down') subscriber.next({ type: 'gap', reason: 'reconnected' });
        if (state !== 'listening') onListening?.();
        state = 'listening';
        if (event.type === 'message') {
          subscriber.next({ type: 'message', channel, payload: event.payload });
        }
      },
      complete: () => subscriber.complete(),
    });
  });
}

function cannotListen(channel: string, cause: unknown): PgQueueError {
  return new PgQueueError(`This process cannot listen to ${show(channel)}: ${reasonOf(cause)}`, {
    cause,
  });
}
