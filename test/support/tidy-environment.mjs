import { setTimeout as sleep } from 'node:timers/promises';
import { TestEnvironment } from 'jest-environment-node';

/** Sockets and processes that were told to end take a moment to go. */
const GRACE_MS = 3000;

/** The kinds of handle that keep this process alive now, and did not before. */
function addedSince(before) {
  const now = process.getActiveResourcesInfo();
  for (const kind of before) if (now.includes(kind)) now.splice(now.indexOf(kind), 1);
  return now;
}

/**
 * Fails a file that leaves a timer, a socket or a process behind. Jest itself notices only those
 * that last until the whole run ends, and does not say whose they are.
 */
export default class TidyEnvironment extends TestEnvironment {
  #before = [];

  async handleTestEvent({ name }, state) {
    // A single file runs in Jest's own process, among handles that are not the test's.
    if (!process.send) return;
    if (name === 'setup') this.#before = process.getActiveResourcesInfo();
    if (name !== 'run_finish') return;

    const deadline = performance.now() + GRACE_MS;
    while (addedSince(this.#before).length > 0 && performance.now() < deadline) await sleep(10);
    const left = addedSince(this.#before);
    if (left.length === 0) return;
    state.unhandledErrors.push(
      new Error(`This file left open: ${left.join(', ')}. Run it with --detectOpenHandles.`),
    );
  }
}
