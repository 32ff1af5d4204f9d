/** The SQLSTATE of an error that the server sent, whether `pg` or TypeORM raised it. */
export function sqlStateOf(error: unknown): string | undefined {
  const { code, severity } = Object(error) as { code?: string; severity?: string };
  return severity === undefined ? undefined : code;
}

/**
 * Whether the server refused a statement and kept the connection, so that nothing was written.
 * After any other failure nobody knows whether the statement took effect.
 */
export function wasRefused(error: unknown): boolean {
  const state = sqlStateOf(error);
  return state !== undefined && !/^(08|57P|25P0[34]|XX)/.test(state);
}

/** Whether the server takes no writes. After a failover, a new connection may find one that does. */
export function isReadOnly(error: unknown): boolean {
  return sqlStateOf(error) === '25006';
}

/** Whether the role lacks a privilege. */
export function isDenied(error: unknown): boolean {
  return sqlStateOf(error) === '42501';
}

/** Whether a statement gave way to another transaction's lock, and is worth repeating as it is. */
export function gaveWayToLock(error: unknown): boolean {
  return /^(55P03|40P01)$/.test(sqlStateOf(error) ?? '');
}

/**
 * Class 54 is mostly for values that are too large, but also for a server that has run out of room
 * for notifications or of transaction ids. Only the source file tells them apart in every language.
 */
const SERVER_LIMITS: readonly unknown[] = ['async.c', 'varsup.c', 'multixact.c'];

/** Whether the server refused a statement over the data in it, so that repeating it is useless. */
export function isBadData(error: unknown): boolean {
  const state = sqlStateOf(error) ?? '';
  if (state.startsWith('54')) return !SERVER_LIMITS.includes((error as { file?: string }).file);
  return /^(22|23|P0)/.test(state);
}
