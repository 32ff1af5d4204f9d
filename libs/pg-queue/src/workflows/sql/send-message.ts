import { Write } from '../../transactions/write.js';

/** A checked message. */
export interface NewMessage {
  name: string;
  /** JSON text. */
  data: string;
  key: string | null;
}

/** Stores a message. Its size has been checked, and the wake-up follows the commit. */
export const sendMessage = new Write<NewMessage & { id: string }, { taken: boolean }>(
  'send-message',
  ({ schema }, admitted) => `
  select ${schema}.send($id::bigint, $name, $data::jsonb, $key, false, null) as taken where ${admitted}`,
);
