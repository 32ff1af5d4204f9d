import type { Mark } from '../write.js';

/** What `setMark` answers, as JSON text. */
export interface MarkAnswer {
  xid: string;
  /** No transaction was open. A driver that prepares even this statement may not notice. */
  outside: boolean;
}

/**
 * Leaves a mark in the open transaction, unless that is not the one with the given id. Outside a
 * transaction the mark is gone with the statement.
 *
 * All three values are the queue's own, and are written into the text: only in a statement without
 * parameters are the two times sure to be equal when it is the first of its transaction.
 */
export function setMark({ markName, markValue }: Mark, xid: string | undefined): string {
  return `
  select json_build_object('xid', xid, 'outside', now() = statement_timestamp())::text as answer,
    case when xid = ${xid ? `'${BigInt(xid)}'` : 'xid'}
      then set_config('${markName}', '${markValue}', true) end as mark
  from (select pg_current_xact_id()::text as xid) open`;
}
