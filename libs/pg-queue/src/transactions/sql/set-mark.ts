import { Statement } from '../../database/statement.js';
import type { Mark } from '../write.js';

/**
 * Leaves a mark in the open transaction, unless that is not the one with the id `$xid`, and gives the
 * transaction's id. Outside a transaction the mark is gone with the statement.
 */
export const setMark = new Statement<Mark & { xid: string | null }, { answer: string }>(
  'set-mark',
  () => `
  select xid as answer, case when xid = coalesce($xid::text, xid)
    then set_config($markName::text, $markValue::text, true) end as mark
  from (select pg_current_xact_id()::text as xid) open`,
);
