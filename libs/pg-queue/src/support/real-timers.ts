import timers from 'node:timers';

/**
 * Node's own timers. An app's tests may replace the global ones with fakes that never fire, while
 * the database goes on in real time.
 */
export const { setTimeout, clearTimeout, setImmediate } = timers;
