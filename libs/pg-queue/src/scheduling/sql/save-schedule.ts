import { Write } from '../../transactions/write.js';
import { saveDrafts } from './fragments.js';

/** What a saved schedule has besides its draft. Times go as JSON, which no setting of a session alters. */
export interface SavedSchedule {
  payload: string;
  nextRunAt: string;
  lastRunAt: string | null;
}

/** Creates or replaces a schedule made at run time. */
export const saveSchedule = new Write<{ drafts: string }, SavedSchedule>(
  'save-schedule',
  (names, admitted) => `${saveDrafts(names, 'runtime', admitted)}
  returning payload::text, to_json(next_run_at) as "nextRunAt", to_json(last_run_at) as "lastRunAt"`,
);
