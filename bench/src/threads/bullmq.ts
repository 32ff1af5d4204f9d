import type { Payload } from '../adapters/adapter.js';
import { compute } from './compute.js';
import type { Computed } from './compute.js';

/** BullMQ's sandboxed processor. */
export default async function run({ data }: { data: Payload }): Promise<Computed> {
  return compute(data);
}
