import { Write } from '../../transactions/write.js';
import { saveDrafts, storedSchedule } from './fragments.js';
import type { StoredSchedule } from './fragments.js';

/** Creates or replaces a schedule made at run time. */
export const saveSchedule = new Write<{ drafts: string }, StoredSchedule>(
  'save-schedule',
  (names, admitted) => `${saveDrafts(names, 'runtime', admitted)}
  returning ${storedSchedule(names)}`,
);
