import type { Server } from 'node:net';
import { promisify } from 'node:util';
import { concatMap, filter, interval, share } from 'rxjs';
import type { Observable } from 'rxjs';
import { steadyScheduler } from '../support/steady-scheduler.js';

const CHECK_INTERVAL_MS = 500;

const watches = new WeakMap<Server, Observable<unknown>>();

/**
 * Emits again and again once a server is closing and waits for its responses to end. Node has no
 * event for that, so this looks, with one timer for each server that has subscribers.
 */
export function whileClosing(server: Server): Observable<unknown> {
  const watch =
    watches.get(server) ??
    interval(CHECK_INTERVAL_MS, steadyScheduler).pipe(
      filter(() => !server.listening),
      // A server that is handed its sockets by another never listens, and counts none of them.
      concatMap(() => promisify(server.getConnections.bind(server))().catch(() => 0)),
      filter((connections) => connections > 0),
      share(),
    );
  watches.set(server, watch);
  return watch;
}
