import { PHASE } from '../../jobs/sql/fragments.js';

/** An e-mail address, a word with a digit, a run of hex, or a prefix and random letters as in `cus_NffrFeUfNVxHib`. */
const ID = [
  '[A-Za-z0-9_.+-]+@[A-Za-z0-9_.-]+',
  '[A-Za-z0-9_-]*[0-9][A-Za-z0-9_-]*',
  '[[:<:]][a-f]{8,}[[:>:]]',
  '[[:<:]][a-z]+_(?=[a-z]*[A-Z])[A-Za-z]{12,}[[:>:]]',
].join('|');

/** Puts `#` for each id, and for each list of them. The second cut comes after that, as ids differ in length. */
function withoutIds(text: string): string {
  const marked = `regexp_replace(left(${text}, 600) collate "C", '${ID}', '#', 'g')`;
  return `left(regexp_replace(${marked}, '#([^A-Za-z#]{1,4}#)+', '#', 'g'), 200)`;
}

function traitsOf(error: string): string {
  return `${error} ->> 'name', ${error} ->> 'code', ${error} -> 'details' ->> 'status',
    ${withoutIds(`${error} ->> 'message'`)}`;
}

/**
 * SQL for the kind of a stored error, as sixteen hex digits. Two errors are of one kind if they and
 * their direct causes agree in name, code and status, and their messages differ only in ids and numbers.
 */
export function kindOfError(error: string): string {
  const traits = `concat_ws(' ', ${traitsOf(error)}, ${traitsOf(`${error} -> 'cause'`)})`;
  return `left(encode(sha256(convert_to(${traits}, getdatabaseencoding())), 'hex'), 16)`;
}

/**
 * Whether the row `job` has failed, or waits for another attempt after an error. A suspended workflow's
 * own phase tells, since the attempts of its steps are not the job's.
 */
export const IS_TROUBLED = `job.errors is not null and (job.state = 'failed'
  or coalesce(job.phase = 'retrying', job.attempt > 0) and ${PHASE} in ('due', 'retrying'))`;
