import { PgQueueError } from './errors.js';
import { keepNames } from './keep-names.js';

/** A stream was cut short because the app is shutting down, which is nobody's failure. */
export class ShutdownError extends PgQueueError {}
keepNames({ ShutdownError });
