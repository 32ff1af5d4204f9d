import { PgQueueError } from '../support/errors.js';
import { keepNames } from '../support/keep-names.js';

/** A consumer fell too far behind, under `overflow: 'error'` or `'pause'`, and its stream has ended. */
export class NotificationOverflowError extends PgQueueError {}
keepNames({ NotificationOverflowError });
