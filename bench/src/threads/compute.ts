import type { Payload } from '../adapters/adapter.js';

/** Tells threads and sandboxes how much to compute for each job. */
export const ROUNDS_VARIABLE = 'BENCH_ROUNDS';

const rounds = Number(process.env[ROUNDS_VARIABLE] ?? 0);

/** What a job in a thread returns. The hash keeps the compiler from dropping the work. */
export interface Computed extends Payload {
  hash: number;
}

/** A fixed amount of work, so that a thread which has to share its core takes longer. */
export function compute(payload: Payload): Computed {
  let hash = payload.n;
  for (let round = 0; round < rounds; round++)
    hash = Math.imul(hash ^ (hash >>> 15), 0x2c1b3c6d) ^ round;
  return { ...payload, hash };
}
