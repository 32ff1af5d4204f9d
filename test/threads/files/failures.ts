/** Things to throw, made alike in a thread and outside. */
export const FAILURES: Record<string, () => unknown> = {
  causes: () =>
    Object.assign(new TypeError('fetch failed', { cause: refused() }), { status: 502, wait: 7 }),
  members: () => new AggregateError(Array.from({ length: 8 }, refused), 'All failed'),
  text: () => 'just text',
  nothing: () => undefined,
  data: () => ({ error: 'denied', callback: () => {} }),
};

function refused() {
  return Object.assign(new Error('connect'), { code: 'ECONNREFUSED', port: 1 });
}
