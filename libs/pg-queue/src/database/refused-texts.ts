import { writeHalving } from '../support/halving.js';
import { reasonOf } from '../support/text.js';
import type { Database } from './database.js';
import { isBadData } from './sql-errors.js';
import { Statement } from './statement.js';

const receiveTexts = new Statement<{ texts: string[] }>(
  'receive-texts',
  () => 'select cardinality($texts::text[])',
);

/**
 * Those of the texts that the database's encoding cannot hold, each with the server's reason. Every
 * encoding has ASCII, so the server is seldom asked.
 */
export async function findRefusedTexts(
  database: Database,
  texts: Iterable<string>,
): Promise<Map<string, string>> {
  const refused = new Map<string, string>();
  const doubtful = [...texts].filter((text) => /\P{ASCII}/u.test(text));
  if (doubtful.length === 0) return refused;
  await writeHalving(doubtful, (part) => database.run(receiveTexts, { texts: part }), {
    mayBeOneItem: isBadData,
    onFailure: ([text], error) => {
      if (!isBadData(error)) throw error;
      refused.set(text, reasonOf(error));
    },
  });
  return refused;
}
